"""What a family declares of its documents agrees with what its built models do."""

from typing import get_args

import pytest

import pricing
from app.families.family import kind_of, specimen_deal
from app.families.registry import calibrators, families
from schemas.calibration_request import Fit
from schemas.fits.copulas import CopulaFit
from schemas.model import Model

SETTINGS = [{}, {"method": "normal"}, {"method": "monte_carlo", "paths": 64}, {"recovery": {"type": "factor_linked"}}]
EXTRA = {
    "implied_copula": [{"homogeneous": True}],
    "weighted_monte_carlo": [{"thresholds": "fixed"}],
    "base_correlation": [{"interpolation": "expected_loss"}],
}


def variants():
    for kind, family in families().items():
        for settings in SETTINGS + EXTRA.get(kind, []):
            offered = (
                settings.get("method") in [None, *family.choices("method")]
                and settings.keys() <= family.schema.model_fields.keys()
            )
            if offered and not (family.needs == "rating" and "recovery" in settings):
                yield pytest.param(family, settings, id=f"{kind}-{'-'.join(settings)}")


def test_the_wire_has_the_listed_models_and_fits():
    assert {kind_of(schema) for schema in get_args(get_args(Model)[0])} == set(families())
    assert {kind_of(schema) for schema in get_args(get_args(Fit)[0])} == set(calibrators())


@pytest.mark.parametrize(("family", "settings"), list(variants()))
def test_the_adjoint_that_costs_assume_is_the_built_models(family, settings):
    deal, spec = (
        specimen_deal(),
        family.schema.model_validate({**(family.specimen or family.example()["model"]), **settings}),
    )
    trade = pricing.TrancheTrade(0.0, 0.2, maturity="1Y", conventions=pricing.PERIOD_END)
    valuation = pricing.Book([trade], {"default": family.build(spec, deal)}).value(deal.market)
    (_, group), market = valuation.groups[0], valuation.used
    try:
        (slopes,) = group.batches[0][1].name_slopes(market, group.pool_model.model, [market.par_spreads.parallel])
        found = "spreads" if slopes.jumps is None else "spreads and jumps"
    except pricing.NoAdjointError:
        found = "nothing"
    assert family.adjoint(spec) == found


@pytest.mark.parametrize("kind", [kind for kind, each in calibrators().items() if issubclass(each.schema, CopulaFit)])
def test_a_fit_may_start_anywhere_in_its_copulas_search_range(kind):
    fields = calibrators()[kind].schema.model_fields
    copula = families()[kind].specimens[0].factors
    limits = {
        name: tuple(
            getattr(each, side) for side in ("ge", "le") for each in fields[name].metadata if hasattr(each, side)
        )
        for name in copula.search_ranges
    }
    assert limits == dict(copula.search_ranges)
