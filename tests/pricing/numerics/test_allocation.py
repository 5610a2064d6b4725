"""A simulation reuses its memory."""

import platform
import subprocess
import sys

import pytest

from benchmarks.processes import ROOT

PATHS, NAMES = 400_000, 125
SCRIPT = f"""
import resource

from app.calculations.registry import calculation_of
from app.examples.example import Example
from app.running.warm_up import warm_up
from benchmarks import pool

body = pool.pricing_request(pool.market({NAMES}), method="monte_carlo", paths={PATHS})
for _ in range(2):
    before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
    warm_up([(calculation_of("tranche_price"), Example("", body))])
print((resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before) * resource.getpagesize())
"""


@pytest.mark.validation
@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="It is about glibc's allocator")
def test_a_new_process_does_not_fault_in_every_chunk_of_paths():
    """To fault in every chunk's latent variables alone would be eight bytes a name and path."""
    faulted_bytes = int(subprocess.check_output([sys.executable, "-c", SCRIPT], cwd=ROOT))
    assert faulted_bytes < 8 * NAMES * PATHS / 10
