"""Putting tasks on the DBOS queues, in the same transaction as the job's own rows."""

import threading
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING

from sqlalchemy import Connection

from app.store.database import Database
from app.store.fitness import queue_schema, why_no_jobs
from app.store.outages import naming_outages
from app.store.pruning import in_chunks
from pricing.errors import PricingError

if TYPE_CHECKING:
    from dbos import DBOSClient

APPLICATION = "tranchery"
PROTOCOL = "1"  # DBOS's application version. It changes only with `Task`, so that open jobs survive an upgrade.
WORKFLOW = "run_task"
QUICK, LEADERS, HELPERS = "quick", "leaders", "helpers"
QUICK_SECONDS = 2  # of estimated work, up to which a job starts on the quick queue
_AT_ONCE = 1000  # tasks in one statement: DBOS binds a parameter for each


@dataclass(frozen=True)
class Task:
    """A leader may share out `stage` and later ones. A helper does shards `start` to `stop` of `stage`."""

    job_id: str
    stage: int = 0
    start: int = 0
    stop: int = 0
    worth: float = 0.0  # the job's progress for one shard
    quick: bool = False  # it gives up its place, and starts again among the leaders, if it turns out to be long

    @property
    def leads(self) -> bool:
        return self.stop == 0

    @property
    def queue(self) -> str:
        return QUICK if self.quick else LEADERS if self.leads else HELPERS

    @property
    def workflow_id(self) -> str:
        """DBOS runs an id once, so a task may be queued any number of times."""
        return f"{self.job_id}/{self.stage}/{self.start}-{self.stop}" + f"/{QUICK}" * self.quick


class TaskQueue:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._client: DBOSClient | None = None
        self._lock = threading.Lock()

    def open(self) -> "DBOSClient":
        """Create DBOS's tables if need be, so call it outside any transaction. DBOS is slow to import."""
        if self._client is not None:
            return self._client
        with self._database.write() as connection:  # an outage is met here, and not in turn behind the lock
            schema, obstacle = queue_schema(connection), why_no_jobs(connection)
        if obstacle:
            raise PricingError("jobs_unavailable", obstacle, "Prefer")
        with self._lock, naming_outages():
            if self._client is None:
                from dbos import DBOSClient, DBOSPortableJSONSerializer

                from app.jobs.schema import migrate_queues

                migrate_queues(self._database, schema)
                self._client = DBOSClient(
                    system_database_engine=self._database.engine,
                    dbos_system_schema=schema,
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
            {name: value for name, value in asdict(task).items() if name != "quick"},  # its id says that
        )

    def drop_waiting(self, job_id: str) -> None:
        self._with_each([job_id], "ENQUEUED", self.open().cancel_workflows)

    def forget(self, job_ids: list[str]) -> None:
        """Delete DBOS's records of jobs that are over."""
        for chunk in in_chunks(job_ids, 100):
            self._with_each(chunk, None, self.open().delete_workflows)

    def has_tasks(self, job_id: str) -> bool:
        return bool(self._workflow_ids([job_id], None, 1))

    def _with_each(self, job_ids: list[str], status: str | None, act: Callable[[list[str]], object]) -> None:
        with naming_outages():
            for chunk in in_chunks(self._workflow_ids(job_ids, status), _AT_ONCE):
                act(chunk)

    def _workflow_ids(self, job_ids: list[str], status: str | None, limit: int | None = None) -> list[str]:
        found = self.open().list_workflows(
            workflow_id_prefix=job_ids, status=status, limit=limit, load_input=False, load_output=False
        )
        return [workflow.workflow_id for workflow in found]
