"""The most memory that a process has held, on Linux. Unlike `getrusage`, it does not inherit the parent's."""

from pathlib import Path


def peak_megabytes(process_id: int | str = "self") -> float:
    return int(Path(f"/proc/{process_id}/status").read_text().split("VmHWM:")[1].split()[0]) / 1e3
