"""A family of models is declared once. What it can price is then asked of the model that it builds."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache, cached_property
from typing import Any, Generic, Literal, TypeVar, get_args, get_origin

from app.families.calibrator import Calibrator
from app.resolve.deal import Deal
from pricing.errors import Notice, PricingError
from pricing.interfaces.model import LossModel
from pricing.market.basket_pool import Needs
from pricing.market.data import EVERY_CREDIT, Credit
from pricing.market.market import Market
from pricing.market.rates import FlatRate
from pricing.pool import Pool
from pricing.products.conventions import MARKET
from schemas.base import Schema
from schemas.models.base import Diagnostics, ModelSpec
from schemas.numerics import DEFAULT_PATHS

Spec = TypeVar("Spec", bound=ModelSpec)
Value = TypeVar("Value")
Adjoint = Literal["nothing", "spreads", "spreads and jumps"]  # the names' risk that needs no repricing
_SECONDS_A_DECISION, _DATES_A_PRICING = 0.005, 6  # on paths, and on a chain


def _typical_seconds(spec: ModelSpec, names: int, years: float) -> float:
    """Of a semi-analytic model."""
    return float(0.002 * (names / 125) ** 1.5 * years / 5)


@dataclass(frozen=True, eq=False)
class ModelFamily(Generic[Spec]):
    """List one in `registry.FAMILIES`. Errors blame fields under "model"."""

    schema: type[Spec]
    build: Callable[[Spec, Deal], LossModel]  # any calibration has been merged into the spec
    example: Callable[[], Mapping[str, Any]]  # "model", and what else differs, of a quick tranche request
    calibrators: Sequence[Calibrator[Any]] = ()
    remarks: Callable[[Spec, Deal], Iterable[Notice]] = lambda spec, deal: ()  # on the document, not on the model
    diagnostics: Callable[[Spec, Any], Diagnostics | None] = lambda spec, report: None  # from `Diagnosis.report`
    specimen: Mapping[str, Any] | None = None  # a model that is quick to build, if the example's is not
    serves_every_pool: bool = False  # what it builds for one pool may price others, and so share their work
    # Costs are estimated before any calibration runs, and so from the document alone.
    cost: Callable[[Spec, int, float], float] = _typical_seconds  # (spec, names, years): one pricing
    cost_by_strike: bool = False  # its work grows with the distinct strikes and maturities; `cost` is that of six
    stepped_cost: Callable[[Spec], float] = lambda spec: 1.0  # times `cost`, if hazard rates change with time
    # (spec, names, years, dates): paths with their state at so many dates. Left out, as `cost`.
    state_cost: Callable[[Spec, int, float, int], float] | None = None
    adjoint: Callable[[Spec], Adjoint] = lambda spec: "nothing"
    skew_points: Callable[[Spec], int] = lambda spec: 0

    @property
    def kind(self) -> str:
        return kind_of(self.schema)

    @cached_property
    def specimen_document(self) -> Mapping[str, Any]:
        return self.specimen or dict(self.example()["model"])

    @cached_property
    def specimens(self) -> list[LossModel]:
        """Built on `specimen_deal`: with its usual settings and, if it has that method, by `monte_carlo`."""
        document = self.specimen_document
        variants = [{}, {"method": "monte_carlo"}] if "monte_carlo" in self.choices("method") else [{}]
        return [self.build(self.schema.model_validate({**document, **each}), specimen_deal()) for each in variants]

    @property
    def needs(self) -> Needs:
        return self.specimens[0].needs

    def seconds(self, spec: Spec, pool: Pool, years: float) -> float:
        """Of one pricing."""
        stepped = (more := self.stepped_cost(spec)) > 1.0 and bool((pool.curves.kinks < years).any())
        return self.cost(spec, len(pool.names), years) * (more if stepped else 1.0)

    def decision_seconds(self, spec: Spec, names: int, years: float, dates: int, trades: int, each: int = 1) -> float:
        """Of options or triggers that are decided on so many `dates` in all, and `each` on so many."""
        if self.specimens[0].loss_chain(specimen_deal().pool.pool, 1.0):
            return trades * (2.0 + each / _DATES_A_PRICING) * self.cost(spec, names, years)
        paths = self.state_cost(spec, names, years, dates) if self.state_cost else self.cost(spec, names, years)
        valuing = 2e-7 * (5 + years) * getattr(spec, "paths", DEFAULT_PATHS) + _SECONDS_A_DECISION * each
        return 2.0 * (paths + trades * valuing)  # once to fit a rule, and once to value it

    def choices(self, field: str) -> list[str]:
        """The literal values that a field takes, or those of its `type` if it is an object."""
        return list(_choices(self.schema.model_fields[field].annotation)) if field in self.schema.model_fields else []


@cache
def specimen_deal() -> Deal:
    credits = [Credit(name, hazard_rate=0.01, sector="S", rating="BBB") for name in "ABCD"]
    market = Market.build(date(2025, 2, 10), FlatRate(0.03), credits)
    return Deal(market, EVERY_CREDIT, MARKET, market.pool())


def kind_of(schema: type[Schema]) -> str:
    return str(get_args(schema.model_fields["type"].annotation)[0])


def required(value: Value | None, field: str) -> Value:
    """A parameter that neither the request nor its calibration gave is an error."""
    if value is None:
        raise PricingError("missing_parameter", f"The model needs `{field}`, or a `calibration`", f"model.{field}")
    return value


def _choices(annotation: Any) -> Iterator[str]:
    """The literal values that a field takes, or those of its `type` if it is an object."""
    if get_origin(annotation) is Literal:
        yield from get_args(annotation)
    elif isinstance(annotation, type) and issubclass(annotation, Schema):
        yield from _choices(annotation.model_fields["type"].annotation)
    else:
        for member in get_args(annotation):
            yield from _choices(member)
