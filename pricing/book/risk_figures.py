"""The sensitivities of one position or total: their errors, their currency, and which of them were asked for."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from pricing.book.index_risk import IndexRisk
from pricing.book.measures import RiskOptions
from pricing.book.name_risk import NameRisk, RiskByName
from pricing.book.risk_errors import NameErrors, PriceError, RiskErrors, scaled

SUMMED = ("pv", "cs01", "gamma", "recovery01", "ir01", "theta", "correlation01", "index_cs01")


@dataclass(frozen=True, eq=False)
class Risk:
    """In money, seen from the trade's side. None stands for a figure that was not asked for, that does not exist under
    the model, or for which the market allows no move either way.

    An index's names are scaled to match its quotes. That scaling stays fixed, because refitting it would move the other
    names the opposite way and hide a name's risk. The `index_` figures do refit it.
    """

    pv: float
    cs01: float | None  # for a basis point on all par spreads
    gamma: float | None  # the change in `cs01` for that basis point
    recovery01: float | None  # for 0.01 on all recoveries, with the quotes held
    ir01: float | None  # for a basis point on all zero rates, with the quotes held
    theta: float | None  # over one calendar day, with any coupon paid
    correlation01: float | None  # for 0.01 on every correlation of the model
    index_cs01: float | None  # for a basis point on the index's quotes; for a tranche without any, on its names'
    skew_points: list[float | None]  # `correlation01` for each point of a skew
    index_hedge_notional: float | None  # index protection of the same maturity to buy, so as to cancel `index_cs01`
    index_delta: float | None  # of one position: its change over the index's, each per unit outstanding and bought
    by_name: RiskByName | None
    bumped_because: str | None  # why the adjoint did not give the spread risk
    errors: RiskErrors | None = None
    indices: Sequence[IndexRisk] = ()  # for a mapped skew

    @property
    def names(self) -> list[NameRisk] | None:
        return self.by_name.rows() if self.by_name else None


def errors_of(risk: Risk, price: PriceError) -> RiskErrors:
    own: dict[str, Any] = {name: price.of(name, getattr(risk, name)) for name in SUMMED[1:]}
    if points := [abs(point) for point in risk.skew_points if point is not None]:
        own["correlation01"] = price.of("correlation01", max(abs(risk.correlation01 or 0.0), *points))
    hedge, delta = (
        scaled(own["index_cs01"], risk.index_cs01, at) for at in (risk.index_hedge_notional, risk.index_delta)
    )
    names = None
    if by_name := risk.by_name:
        cs01, jump = by_name.largest()
        names = by_name.errors(price.of("name_cs01", cs01), price.of("jump_to_default", jump))
    return RiskErrors(**own, index_hedge_notional=hedge, index_delta=delta, names=names)


def converted(risk: Risk, fx: float) -> Risk:
    """The figures that a total adds up, in its currency."""
    if fx == 1.0 or risk.errors is None:
        return risk

    def times(figures: Risk | RiskErrors | NameErrors, names: Sequence[str]) -> dict[str, Any]:
        return {name: None if (figure := getattr(figures, name)) is None else fx * figure for name in names}

    of_names = risk.errors.names and NameErrors(**times(risk.errors.names, NameErrors._fields))
    return replace(
        risk,
        **times(risk, SUMMED),
        skew_points=[None if point is None else fx * point for point in risk.skew_points],
        by_name=risk.by_name and risk.by_name.times(fx),
        errors=risk.errors._replace(**times(risk.errors, SUMMED[1:]), names=of_names),
    )


def as_asked(risk: Risk, options: RiskOptions) -> Risk:
    """Without the figures that came only as a step toward others."""
    if options.measures is None or risk.errors is None:
        return risk
    others: dict[str, Any] = {name: None for name in RiskErrors._fields if name not in ("names", *options.measures)}
    errors = risk.errors._replace(**others)
    if not options.wants("skew_points"):
        return replace(risk, **others, skew_points=[], errors=errors)
    return replace(risk, **others, errors=errors._replace(correlation01=risk.errors.correlation01))
