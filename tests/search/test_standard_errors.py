"""Stated standard errors are the true ones."""

import numpy as np
import pytest

from tests.search.coverage import CASES, scores


@pytest.mark.validation
@pytest.mark.parametrize("case", CASES)
def test_the_95_percent_interval_covers_90_to_99_percent_of_the_time(client, case):
    assert 0.90 <= np.mean(np.abs(scores(client, case)) < 1.96) <= 0.99
