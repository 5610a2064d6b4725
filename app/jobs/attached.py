"""The worker that a server runs for itself.

It is a process of its own, so that jobs share no interpreter lock with quotes, and is started only once there is a
job. It reads its settings from a pipe, and ends when the pipe closes, however the server dies.
"""

import logging
import os
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

from app.settings import Settings
from app.store import jobs
from app.store.database import Database, DatabaseUnavailableError

logger = logging.getLogger(__name__)

_LOOK_SECONDS = 2


class AttachedWorker:
    def __init__(self, settings: Settings, database: Database) -> None:
        self._settings, self._database = settings, database
        self._process: subprocess.Popen[bytes] | None = None
        self._woken = threading.Event()
        self._stopping = False
        self._thread = threading.Thread(target=self._supervise, name="attached-worker", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def wake(self) -> None:
        self._woken.set()

    def stop(self) -> None:
        self._stopping = True
        self.wake()
        if self._thread.is_alive():
            self._thread.join()
        if self._process:
            self._process.terminate()
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(self._settings.stop_seconds)
            self._process.kill()
            self._process.communicate()

    def _supervise(self) -> None:
        while not self._stopping:
            try:
                if (self._process is None or self._process.poll() is not None) and self._has_jobs():
                    self._spawn()
            except OSError:
                logger.exception("The server's worker could not be started")
            self._woken.wait(_LOOK_SECONDS)
            self._woken.clear()

    def _has_jobs(self) -> bool:
        with suppress(DatabaseUnavailableError), self._database.read() as connection:
            return any(jobs.count_open(connection).values())
        return False

    def _spawn(self) -> None:
        # -P keeps any package called `app` in the current folder from being taken for this one.
        paths = filter(None, [str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH")])
        command = [sys.executable, "-P", "-m", "app", "worker", "--attached"]
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(paths)}
        self._process = subprocess.Popen(
            command, stdin=subprocess.PIPE, env=environment, bufsize=0, start_new_session=True
        )
        assert self._process.stdin
        self._process.stdin.write(self._settings.model_dump_json(exclude={"api_keys"}).encode() + b"\n")
