"""Putting tasks on the DBOS queues, in the same transaction as the job's own rows."""

import threading
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING

from sqlalchemy import Connection

from app.store.database import Database

if TYPE_CHECKING:
    from dbos import DBOSClient

APPLICATION = "tranchery"
PROTOCOL = "1"  # DBOS's application version. It changes only with `Task`, so that open jobs survive an upgrade.
WORKFLOW = "run_task"
LEADERS, HELPERS = "leaders", "helpers"


@dataclass(frozen=True)
class Task:
    """A leader may share out `stage` and later ones. A helper does shards `start` to `stop` of `stage`."""

    job_id: str
    stage: int = 0
    start: int = 0
    stop: int = 0
    worth: float = 0.0  # the job's progress for one shard

    @property
    def leads(self) -> bool:
        return self.stop == 0

    @property
    def queue(self) -> str:
        return LEADERS if self.leads else HELPERS

    @property
    def workflow_id(self) -> str:
        """DBOS runs an id once, so a task may be queued any number of times."""
        return f"{self.job_id}/{self.stage}/{self.start}-{self.stop}"


class TaskQueue:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._client: DBOSClient | None = None
        self._lock = threading.Lock()

    def open(self) -> "DBOSClient":
        """Create DBOS's tables if need be, so call it outside any transaction. DBOS is slow to import."""
        with self._lock:
            if self._client is None:
                from dbos import DBOS, DBOSClient, DBOSPortableJSONSerializer

                self._database.check()
                DBOS.migrate(self._database.url.render_as_string(hide_password=False))
                self._client = DBOSClient(
                    system_database_engine=self._database.engine,
                    serializer=DBOSPortableJSONSerializer(),
                    application_name=APPLICATION,
                    retry_connection_errors=False,
                )
            return self._client

    def put(self, connection: Connection, task: Task, turn: int = 0) -> None:
        """Lower turns run first, so a new job's first shards do not wait for an old job's last."""
        self.open().enqueue_in_transaction(
            connection,
            {
                "workflow_name": WORKFLOW,
                "queue_name": task.queue,
                "workflow_id": task.workflow_id,
                "app_version": PROTOCOL,
                "priority": turn + 1,
            },
            asdict(task),
        )

    def drop_waiting(self, job_id: str) -> None:
        if waiting := self._workflow_ids([job_id], "ENQUEUED"):
            self.open().cancel_workflows(waiting)

    def forget(self, job_ids: list[str]) -> None:
        """Delete DBOS's records of jobs that are over."""
        for start in range(0, len(job_ids), 100):
            if found := self._workflow_ids(job_ids[start : start + 100]):
                self.open().delete_workflows(found)

    def _workflow_ids(self, job_ids: list[str], status: str | None = None) -> list[str]:
        found = self.open().list_workflows(
            workflow_id_prefix=job_ids, status=status, load_input=False, load_output=False
        )
        return [workflow.workflow_id for workflow in found]
