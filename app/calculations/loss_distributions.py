"""The distribution of a pool's loss, and of its number of defaults."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from app.calculations.portfolio_answers import answer_fields
from app.examples.example import Example
from app.examples.tranches import tranche_request
from app.models.family import Product
from app.models.registry import Modelled, pricing_seconds
from app.resolve.calculation import Calculation
from app.resolve.context import Context
from pricing.dates.day_count import date_after
from pricing.errors import Notice, PricingError
from pricing.pricers.loss_distribution import Distribution, default_distributions, loss_distributions, loss_grid
from schemas.loss_distributions import (
    DiscreteDistribution,
    HorizonDistribution,
    LossDistributionAnswer,
    LossDistributionRequest,
    TailFigure,
)

LOSS_DISTRIBUTION = Product("loss_distribution", lambda model: True)


def describe(request: LossDistributionRequest, context: Context) -> LossDistributionAnswer:
    """The distribution of the pool's future loss and of its number of defaults, with quantiles and shortfalls."""
    modelled = Modelled.of(request, request.model, context)
    deal, pool = modelled.deal, modelled.deal.pool
    if not pool.names:
        raise PricingError("no_survivors", "Every name of the basket has defaulted; choose another", "basket")
    years = np.array([deal.horizon(horizon, f"horizons[{place}]") for place, horizon in enumerate(request.horizons)])
    recovery = getattr(modelled.spec, "recovery", None)
    fixed = recovery is None or recovery.type == "fixed"
    unit, cells = loss_grid(pool, fixed, request.cells)
    losses = loss_distributions(modelled.model, pool, years, unit, cells)
    defaults: Sequence[Distribution | None]
    if fixed and np.allclose(pool.losses, unit, rtol=1e-10, atol=0.0):
        defaults = [replace(loss, unit=1.0) for loss in losses]
    else:
        defaults = default_distributions(modelled.model, pool, years) or [None] * years.size

    horizons = []
    for when, loss, count in zip(years.tolist(), losses, defaults, strict=True):
        day, loss = date_after(deal.market.valuation_date, when), replace(loss, unit=unit * pool.factor)
        if (negative := loss.probabilities < -loss.errors).any():
            worst = int(loss.probabilities.argmin())
            message = (
                f"At {day}, {negative.sum()} probabilities are negative, down to {loss.probabilities[worst]:.3g}"
                f" at {loss.values[worst]:.2%} of the pool: the model admits arbitrage there."
            )
            context.warn(Notice("negative_density", message))
        counted = count and _report(count, request.levels)
        horizons.append(
            HorizonDistribution(horizon=day, years=when, loss=_report(loss, request.levels), defaults=counted)
        )
    return LossDistributionAnswer(
        horizons=horizons,
        method=losses[0].numerics.method,
        realised_loss=pool.realised_loss,
        **answer_fields(modelled, [loss.numerics for loss in losses]),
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
    lambda request, context: 2 * len(request.horizons) * pricing_seconds(request, request.model, context),
)
