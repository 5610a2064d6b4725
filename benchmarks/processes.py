"""Real servers, workers and Postgres clusters on loopback, for the benchmarks and the tests."""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Self, TypeVar

import httpx
import psycopg

ROOT = Path(__file__).parent.parent
Value = TypeVar("Value")


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition: Callable[[], Value], seconds: float = 120, pause: float = 0.05) -> Value:
    """The first true value of `condition`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"Still waiting after {seconds} seconds")
        time.sleep(pause)
    return value


def family_of(process_id: int) -> list[int]:
    """A process, and then its children."""
    pairs = map(str.split, subprocess.check_output(["ps", "-A", "-o", "pid=,ppid="], text=True).splitlines())
    return [process_id, *(int(child) for child, parent in pairs if int(parent) == process_id)]


class Process:
    """One `tranchery` command. `settings` are `TRANCHERY_*` variables, named in lower case without the prefix."""

    def __init__(self, *arguments: str, folder: Path, module: str = "app", **settings: Any) -> None:
        self.command = [sys.executable, "-m", module, *arguments]
        self.log = folder / f"{arguments[0]}-{uuid.uuid4().hex[:8]}.log"
        settings = {"database_url": f"sqlite:///{folder}/tranchery.db", **settings}
        inherited = {k: v for k, v in os.environ.items() if not k.startswith("TRANCHERY_") or k.endswith("CACHE_DIR")}
        self.environment = inherited | {f"TRANCHERY_{name.upper()}": str(value) for name, value in settings.items()}

    def start(self) -> None:
        with self.log.open("a") as log:
            self.process = subprocess.Popen(self.command, cwd=ROOT, env=self.environment, stdout=log, stderr=log)

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def stop(self) -> int:
        self.process.send_signal(signal.SIGTERM)
        try:
            return self.process.wait(60)
        finally:
            self.kill()

    def wait_until(self, condition: Callable[[], object]) -> None:
        try:
            wait_for(lambda: self.process.poll() is not None or condition(), 600)
            if self.process.poll() is not None:
                raise RuntimeError(f"The process ended:\n{self.log.read_text()}")
        except BaseException:
            self.kill()
            raise

    def resident_megabytes(self) -> float:
        return int(subprocess.check_output(["ps", "-o", "rss=", "-p", str(self.process.pid)])) / 1024

    def peak_megabytes(self) -> float:
        """Where the system does not tell, what it holds now."""
        status = Path(f"/proc/{self.process.pid}/status")
        found = re.search(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else None
        return int(found[1]) / 1024 if found else self.resident_megabytes()

    def processor_seconds(self) -> float:
        """On Linux: its own, and those of the processes that it has started."""
        total = 0
        for process_id in family_of(self.process.pid):
            with suppress(OSError):
                total += sum(map(int, Path(f"/proc/{process_id}/stat").read_text().rpartition(")")[2].split()[11:13]))
        return total / os.sysconf("SC_CLK_TCK")

    def keep_to_one_core(self) -> None:
        """On Linux. Each of its threads is held, and those that they start follow them."""
        for task in Path(f"/proc/{self.process.pid}/task").glob("*"):
            with suppress(ProcessLookupError):
                os.sched_setaffinity(int(task.name), {max(os.sched_getaffinity(0))})

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()


class Worker(Process):
    """`tranchery worker`."""

    def __init__(self, folder: Path, **settings: Any) -> None:
        super().__init__("worker", folder=folder, **settings)

    def wait_until_ready(self) -> None:
        self.wait_until(lambda: f"-{self.process.pid}-" in self.log.read_text())  # it logs its id when it is ready


class Server(Process):
    """`tranchery serve`, ready when `start` returns. It keeps its port over restarts."""

    def __init__(self, folder: Path, *options: str, **settings: Any) -> None:
        self.port = free_port()
        super().__init__("serve", "--port", str(self.port), *options, folder=folder, **settings)
        self.url = f"http://127.0.0.1:{self.port}"
        self.client = httpx.Client(base_url=self.url, timeout=300, trust_env=False)

    def start(self) -> None:
        super().start()
        self.wait_until(self.is_ready)

    def is_ready(self) -> bool:
        try:
            return self.client.get("/readyz").status_code == 200
        except httpx.TransportError:
            return False

    def begin(self, path: str, content: bytes, length: int | None = None) -> socket.socket:
        """A POST whose answer is not awaited. It stalls if it claims a greater `length`; closing it hangs up."""
        connection = socket.create_connection(("127.0.0.1", self.port), timeout=300)
        head = f"POST {path} HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Length: {length or len(content)}\r\n\r\n"
        connection.sendall(head.encode() + content)
        return connection

    def post(self, path: str, body: Any, **headers: str) -> Any:
        """The answer to a request that must succeed."""
        response = self.client.post(path, json=body, headers=headers)
        if response.is_error:
            raise RuntimeError(f"{path} answered {response.status_code}: {response.text}")
        return response.json()

    def submit(self, path: str, body: Any) -> str:
        """The id of a new job."""
        return self.post(path, body, prefer="respond-async")["id"]

    def job(self, job_id: str) -> Any:
        return self.client.get(f"/v1/jobs/{job_id}").json()

    def ended(self, job_id: str, seconds: float = 300, pause: float = 0.1) -> Any:
        """The job, once it is over."""
        return wait_for(lambda: (job := self.job(job_id)).get("finished_at") and job, seconds, pause)

    def job_answer(self, job_id: str) -> Any:
        """The answer of a job that must succeed."""
        job = self.ended(job_id)
        if job["status"] != "succeeded":
            raise RuntimeError(f"The job did not succeed: {job}")
        return self.client.get(f"/v1/results/{job['result_id']}").json()

    def __exit__(self, *_: object) -> None:
        self.client.close()
        self.stop()


@contextmanager
def running_server(**settings: Any) -> Iterator[Server]:
    """A server on a new SQLite file."""
    with tempfile.TemporaryDirectory() as folder, Server(Path(folder), **settings) as server:
        yield server


def _signal_all(process_ids: list[int], number: int) -> None:
    for process_id in process_ids:
        with suppress(ProcessLookupError):
            os.kill(process_id, number)


def _listens(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Postgres:
    """A throwaway cluster. Postgres refuses to run as root, so root runs it as `nobody`."""

    def __init__(self) -> None:
        self.port = free_port()
        self.address = f"postgresql://tranchery@127.0.0.1:{self.port}"
        self._user = "nobody" if os.geteuid() == 0 else None

    @staticmethod
    def programs() -> Path | None:
        """The folder of `initdb`, which Debian keeps off the PATH."""
        if on_path := shutil.which("initdb"):
            return Path(on_path).resolve().parent
        found = Path("/usr/lib/postgresql").glob("*/bin/initdb")
        return max((path.parent for path in found), key=lambda p: int(re.findall(r"\d+", str(p))[0]), default=None)

    def new_database(self, options: str = "") -> str:
        """The URL of an empty database."""
        name = f"test_{uuid.uuid4().hex}"
        self.execute(f"CREATE DATABASE {name} {options}")
        return f"{self.address}/{name}"

    def execute(self, statement: str, url: str | None = None) -> None:
        with psycopg.connect(url or f"{self.address}/postgres", autocommit=True) as connection:
            connection.execute(statement)

    @contextmanager
    def frozen(self) -> Iterator[None]:
        """Its connections stay open, and nothing answers."""
        postmaster = int(Path(self._folder, "data/postmaster.pid").read_text().split()[0])
        os.kill(postmaster, signal.SIGSTOP)
        family = family_of(postmaster)
        try:
            _signal_all(family, signal.SIGSTOP)
            yield
        finally:
            _signal_all(family, signal.SIGCONT)

    @contextmanager
    def behind_pgbouncer(self, url: str) -> Iterator[str]:
        """The same database, through a pool in transaction mode that gives each transaction another connection."""
        port, settings = free_port(), Path(self._folder, "pgbouncer.ini")
        lines = ["[databases]", f"* = host=127.0.0.1 port={self.port} user=tranchery", "[pgbouncer]", "auth_type = any"]
        lines += ["listen_addr = 127.0.0.1", f"listen_port = {port}", "unix_socket_dir =", "pool_mode = transaction"]
        settings.write_text("\n".join([*lines, "server_round_robin = 1", "min_pool_size = 4"]))
        with subprocess.Popen([self.pgbouncer(), "--quiet", settings], user=self._user) as pool:
            try:
                wait_for(lambda: _listens(port), 30)
                yield url.replace(f":{self.port}/", f":{port}/")
            finally:
                pool.kill()

    @staticmethod
    def pgbouncer() -> str | None:
        return shutil.which("pgbouncer") or shutil.which("pgbouncer", path="/usr/sbin")

    def start(self) -> None:
        options = f"-p {self.port} -c listen_addresses=127.0.0.1 -c unix_socket_directories=''"
        self._run("pg_ctl", "start", "--wait", "--log", f"{self._folder}/log", "-o", options)

    def stop(self) -> None:
        """Without a checkpoint, as in a crash."""
        self._run("pg_ctl", "stop", "--wait", "--mode", "immediate")

    def _run(self, program: str, *arguments: str) -> None:
        command = [f"{self.programs()}/{program}", "-D", f"{self._folder}/data", *arguments]
        subprocess.run(command, cwd=self._folder, user=self._user, check=True, stdout=subprocess.DEVNULL)

    def __enter__(self) -> Self:
        self._folder = tempfile.mkdtemp(prefix="tranchery-postgres-")
        if self._user:
            shutil.chown(self._folder, self._user)
        self._run("initdb", "--username", "tranchery", "--auth", "trust", "--encoding", "UTF8", "--no-sync")
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        shutil.rmtree(self._folder)
