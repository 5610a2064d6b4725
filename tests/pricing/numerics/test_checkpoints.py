"""Work can be stopped wherever it runs, and uses the cores that it is given."""

import math

import numpy as np
import pytest

from pricing.numerics.checkpoints import checked_by, checkpoint
from pricing.numerics.cores import cpu_quota
from pricing.numerics.shards import Threads, map_shards, shards_run_by


@pytest.mark.parametrize("threads", [1, 3])
def test_a_check_follows_shards_onto_threads_and_into_nested_shards(threads):
    done = []

    def check(_):
        if len(done) >= 5:
            raise KeyboardInterrupt

    def outer(_):
        return sum(map_shards(lambda inner: done.append(inner) or np.zeros(1), 100))

    with checked_by(check), shards_run_by(Threads(threads)), pytest.raises(KeyboardInterrupt):
        list(map_shards(outer, 100))
    assert 5 <= len(done) < 5 + threads
    checkpoint()  # the check is gone


@pytest.mark.parametrize(
    ("group", "files", "cores"),
    [
        ("0::/", {"cpu.max": "150000 100000"}, 1.5),
        ("0::/", {"cpu.max": "max 100000"}, math.inf),
        ("0::/pod/box", {"pod/cpu.max": "200000 100000", "pod/box/cpu.max": "400000 100000"}, 2),
        (
            "3:cpu,cpuacct:/docker/1",
            {"cpu,cpuacct/cpu.cfs_quota_us": "50", "cpu,cpuacct/cpu.cfs_period_us": "100"},
            0.5,
        ),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, math.inf),
    ],
)
def test_a_containers_quota_is_read(tmp_path, group, files, cores):
    for name, text in {"proc/self/cgroup": group, **{f"sys/fs/cgroup/{k}": v for k, v in files.items()}}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert cpu_quota(tmp_path) == cores
