"""No stated bound is passed. `chart.py` draws the same search."""

import numpy as np
import pytest

from app.families.registry import families
from tests.search.bounds import DEALS, findings
from tests.search.coverage import CASES
from tests.search.deals import FIRST_INTENSITY_SEED, INTENSITIES, MODELS

BATCH = 64


def searched(client, seeds):
    deals = [found for seed in seeds if (found := findings(client, seed)) is not None]
    found = [each for deal in deals for each in deal]
    assert [each for each in found if each.true > each.stated + each.rounding] == []
    return deals, np.array([each.stated for each in found if each.figure == "protection_leg"])


def test_every_model_is_searched():
    assert {*MODELS, *INTENSITIES, *(model["type"] for model, *_ in CASES.values())} == set(families())


def test_a_few_deals_are_within_their_bounds(new_client):
    searched(new_client(), [0, 1, 2, 16, 227, 651, 689, 940, 2049, 2103, 2105])


@pytest.mark.validation
@pytest.mark.parametrize("first", range(0, DEALS, BATCH))
def test_no_bound_is_passed_and_nine_in_ten_are_under_a_basis_point(new_client, first):
    deals, bounds = searched(new_client(max_direct_seconds=86_400), range(first, first + BATCH))
    assert len(deals) / BATCH * DEALS >= 2000  # the rest were rightly refused
    assert np.mean(bounds < 1e-4) >= 0.9
    assert first < FIRST_INTENSITY_SEED or set(INTENSITIES) <= {deal[0].model for deal in deals}
