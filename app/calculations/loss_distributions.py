"""The distribution of a pool's loss, and of its number of defaults."""

from collections.abc import Mapping, Sequence

from app.calculations.costs import distribution_seconds
from app.examples.example import Example
from app.examples.tranches import tranche_request
from app.families.setup import ModelSetup
from app.resolve.answers import to_wire
from app.resolve.calculation import Calculation
from app.resolve.context import Context
from pricing.pricers.loss_distribution import (
    Distribution,
    pool_distributions,
)
from schemas.loss_distributions import (
    DiscreteDistribution,
    HorizonDistribution,
    LossDistributionAnswer,
    LossDistributionRequest,
    TailFigure,
)


def describe(request: LossDistributionRequest, context: Context) -> LossDistributionAnswer:
    """The distribution of the pool's future loss and of its number of defaults, with quantiles and shortfalls."""
    setup = ModelSetup.of(request, request.model, context)
    deal, pool = setup.deal, setup.deal.pool.pool
    found = pool_distributions(
        setup.model, pool, deal.market.valuation_date, deal.horizons(request.horizons), request.cells
    )
    context.warn(*(notice for each in found for notice in each.notices))
    context.warn(*setup.pool_model.beyond_fit(each.horizon for each in found))
    horizons = [
        to_wire(
            HorizonDistribution,
            each,
            loss=_report(each.loss, request.levels),
            defaults=each.defaults and _report(each.defaults, request.levels),
        )
        for each in found
    ]
    used = [each.loss.numerics for each in found]
    return to_wire(
        LossDistributionAnswer,
        setup.summary(used, context),
        horizons=horizons,
        method=used[0].method,
        realised_loss=pool.realised_loss,
    )


def _report(distribution: Distribution, levels: Sequence[float]) -> DiscreteDistribution:
    return DiscreteDistribution(
        values=distribution.values.tolist(),
        probabilities=distribution.probabilities.tolist(),
        error_estimates=distribution.errors.tolist(),
        error_kind="standard_error" if distribution.sampled else "bound",
        mean=distribution.mean,
        standard_deviation=distribution.standard_deviation,
        tail=[
            TailFigure(
                level=level,
                quantile=distribution.quantile(level),
                expected_shortfall=distribution.expected_shortfall(level),
            )
            for level in levels
        ],
    )


def _examples() -> Mapping[str, Example]:
    body = tranche_request(horizons=["1Y", "3Y", "5Y"])
    del body["tranches"]
    random = {**body, "model": {**body["model"], "recovery": {"type": "parabolic"}}}
    return {
        "index": Example("An index's losses and defaults after one, three and five years", body),
        "random_recovery": Example("The same with Esposito's parabolic recovery", random),
    }


LOSS_DISTRIBUTIONS = Calculation(
    "loss_distribution",
    "/v1/loss-distributions",
    "Compute loss distributions",
    LossDistributionRequest,
    LossDistributionAnswer,
    describe,
    _examples,
    distribution_seconds,
)
