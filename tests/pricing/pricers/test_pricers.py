"""Each pricer on a case with a closed form: independent names, flat hazard rates and zero rates."""

import numpy as np
import pytest
from scipy.stats import binom

import pricing
from tests.desk import basket_of
from tests.pools import TODAY, flat_pool

INDEPENDENT = pricing.ConditionalModel(pricing.GaussianCopula.uniform(0.0))
NO_RATES = pricing.DiscountCurve.flat(0.0)
FIVE_YEARS = pricing.build_schedule(TODAY, "5Y", pricing.CONTINUOUS)
CHANCE = -np.expm1(-5 * 0.04)


def test_a_tranche_loses_its_share_of_a_binomial_loss():
    tranche = pricing.Tranche(0.05, 0.2, FIVE_YEARS)
    legs = pricing.price_tranches(INDEPENDENT, flat_pool([0.04] * 10), NO_RATES, [tranche]).legs
    defaults = np.arange(11)
    expected = binom.pmf(defaults, 10, CHANCE) @ np.clip((0.06 * defaults - 0.05) / 0.15, 0, 1)
    assert legs.protection[0] == pytest.approx(expected, abs=1e-8)


def test_a_first_to_default_is_a_cds_on_the_sum_of_the_hazard_rates():
    contract = pricing.NthToDefault(1, FIVE_YEARS)
    legs = pricing.price_nth_to_default(INDEPENDENT, flat_pool([0.01, 0.02, 0.05]), NO_RATES, [contract]).legs
    assert legs.par_spreads()[0] == pytest.approx(0.6 * 0.08, rel=1e-6)


def test_the_number_of_defaults_is_binomial_whatever_the_notionals():
    pool = flat_pool([0.04] * 6, notionals=np.arange(1, 7))
    (found,) = pricing.pool_distributions(INDEPENDENT, pool, TODAY, np.array([5.0]))
    assert found.defaults.probabilities == pytest.approx(binom.pmf(np.arange(7), 6, CHANCE), abs=1e-8)
    assert found.loss.mean == pytest.approx(0.6 * CHANCE, abs=1e-8)


def test_a_whole_cdo_squared_of_whole_children_has_the_pools_expected_loss():
    market = pricing.Market.build(
        TODAY, pricing.FlatRate(0.0), [pricing.Credit(f"N{at}", hazard_rate=0.04) for at in range(6)]
    )
    master = pricing.MasterPool.on(
        market, [pricing.ChildTranche(basket_of(each), 0, 1) for each in ([0, 1, 2, 3], [2, 3, 4, 5])]
    )
    legs = pricing.price_cdo_squared(INDEPENDENT, master, NO_RATES, [pricing.Tranche(0, 1, FIVE_YEARS)]).legs
    assert legs.protection[0] == pytest.approx(0.6 * CHANCE, abs=4 * legs.error[0])


def test_a_model_that_lacks_an_interface_is_refused_with_a_reason():
    skew, pool = pricing.BaseCorrelationModel(pricing.Skew((pricing.SkewPoint(0.1, 0.3),))), flat_pool([0.04] * 3)
    option = pricing.Option(
        pricing.Tranche(0, 1, pricing.build_schedule(TODAY, "5Y", pricing.CONTINUOUS, start="1Y")), True, 0.01
    )
    with pytest.raises(pricing.PricingError, match="default times"):
        pricing.price_nth_to_default(skew, pool, NO_RATES, [pricing.NthToDefault(1, FIVE_YEARS)])
    with pytest.raises(pricing.PricingError, match="state"):
        pricing.price_options(INDEPENDENT, pool, NO_RATES, [option])


def test_an_nth_to_default_pays_the_recovery_laws_own_mean_under_any_model():
    factors = pricing.Factors(
        pricing.Diffusion(1, 0.1, 0.1, 0, 0.6), pricing.Cluster(1, 3, 0.3, 0, 1.2), pricing.Shock(3, 0.2)
    )
    pool, contracts = flat_pool([0.0] * 4, ratings=("BB",) * 4), [pricing.NthToDefault(1, FIVE_YEARS)]
    fixed, random = (
        pricing.price_nth_to_default(
            pricing.MarkovChainModel(pricing.stylised_scale(), factors, recovery=each), pool, NO_RATES, contracts
        ).legs.protection[0]
        for each in (pricing.FixedRecovery(), pricing.RandomRecovery(pricing.Discrete((0.6, 0.8), (0.5, 0.5))))
    )
    assert random / fixed == pytest.approx(0.3 / 0.6)
