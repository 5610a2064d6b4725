"""The worker that a server runs for itself.

It is a process of its own, so that jobs share no interpreter lock with quotes, and is started only once there is a
job. It reads its settings from a pipe, and ends when the pipe closes, however the server dies.
"""

import logging
import math
import os
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

from app.settings import Settings
from app.store import jobs, workers
from app.store.database import Database
from app.store.outages import DatabaseUnavailableError, Outage

logger = logging.getLogger(__name__)

_LOOK_SECONDS = 0.5
_RESPAWN_SECONDS = 2
_SILENT_SECONDS = 120  # long, since a worker on a busy machine is slow to start


class AttachedWorker:
    def __init__(self, settings: Settings, database: Database) -> None:
        self._settings, self._database = settings, database
        self._process: subprocess.Popen[bytes] | None = None
        self._woken = threading.Event()
        self._stopping = False
        self._spawned_at = self._heard_at = -math.inf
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
                if self._process and self._process.poll() is None:
                    self._end_if_frozen(self._process)
                elif self._has_jobs() and time.monotonic() - self._spawned_at > _RESPAWN_SECONDS:
                    self._spawn()
            except OSError:
                logger.exception("The server's worker could not be started")
            self._woken.wait(_LOOK_SECONDS)
            self._woken.clear()

    def _end_if_frozen(self, process: "subprocess.Popen[bytes]") -> None:
        """On SQLite, a process that froze while writing locks out all others until it dies."""
        timeout, prefix = self._settings.worker_timeout_seconds, workers.id_prefix(process.pid)
        try:
            with self._database.read() as connection:
                silent = not any(each.startswith(prefix) for each in workers.alive(connection, timeout))
        except DatabaseUnavailableError:
            silent = False  # it could not beat
        if not silent:
            self._heard_at = time.monotonic()
        elif time.monotonic() - self._heard_at > max(_SILENT_SECONDS, timeout) or self._is_locked_for_long():
            logger.warning("The server's worker is silent, and is replaced")
            process.kill()

    def _is_locked_for_long(self) -> bool:
        try:
            with self._database.write():
                return False
        except DatabaseUnavailableError as error:
            return self._database.is_sqlite and error.outage is Outage.LOCKED

    def _has_jobs(self) -> bool:
        with suppress(DatabaseUnavailableError), self._database.read() as connection:
            return any(jobs.count_open(connection).values())
        return False

    def _spawn(self) -> None:
        self._spawned_at = self._heard_at = time.monotonic()
        # -P keeps any package called `app` in the current folder from being taken for this one.
        paths = filter(None, [str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH")])
        command = [sys.executable, "-P", "-m", "app", "worker", "--attached"]
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(paths)}
        # Its own group keeps Ctrl-C from it. In its own session, Linux would ignore its low priority (autogroups).
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, env=environment, bufsize=0, process_group=0)
        assert self._process.stdin
        self._process.stdin.write(self._settings.model_dump_json(exclude={"api_keys"}).encode() + b"\n")
