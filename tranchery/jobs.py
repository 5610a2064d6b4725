"""Waiting for a job."""

import math
import sys
import time
from dataclasses import dataclass, field

from tqdm import tqdm

from tranchery.answers import Answer
from tranchery.connection import Connection
from tranchery.errors import JobCancelledError, ProblemError

_FIRST_PAUSE, _LONGEST_PAUSE = 0.05, 1.0  # seconds between polls
_BAR = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"


@dataclass(frozen=True)
class Job:
    """Work that goes on in the service, whether or not anyone waits for it."""

    id: str
    _connection: Connection = field(repr=False)
    _progress: bool | None = field(repr=False)

    def state(self) -> Answer:
        """Its `status` and `progress` now."""
        return Answer.fetch(self._connection, f"jobs/{self.id}")

    def cancel(self) -> None:
        self._connection.send("DELETE", f"jobs/{self.id}")

    def wait(self, timeout: float | None = None) -> Answer:
        """Its answer. After `timeout` seconds this raises `TimeoutError`, and the job goes on."""
        deadline, pause = time.monotonic() + (math.inf if timeout is None else timeout), _FIRST_PAUSE
        state = self.state()
        with tqdm(desc=state["kind"], total=1.0, bar_format=_BAR, leave=False, disable=not self._shows_bar()) as bar:
            while state["status"] in ("queued", "running"):
                if (left := deadline - time.monotonic()) <= 0:
                    raise TimeoutError(f"The job {self.id} is still {state['status']}. Wait again, or cancel it.")
                bar.n = state["progress"]
                bar.refresh()
                time.sleep(min(pause, left))
                state, pause = self.state(), min(1.5 * pause, _LONGEST_PAUSE)
        if state["status"] == "cancelled":
            raise JobCancelledError(f"The job {self.id} was cancelled.")
        if state["status"] == "failed":
            raise ProblemError(state["error"])
        return Answer.fetch(self._connection, f"results/{state['result_id']}")

    def _shows_bar(self) -> bool:
        is_watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        return is_watched if self._progress is None else self._progress
