"""A book of trades repriced on shifted markets, and its profit and loss between two real ones."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from schemas.base import CurrencyCode, Flag, Fraction, Name, Number, Schema, Tenor
from schemas.cds import CdsContract, SingleNameContract
from schemas.derived_market import MarketReference
from schemas.model import Model
from schemas.nth_to_default import NthToDefaultTrade
from schemas.portfolio import PortfolioRequest
from schemas.rules import given
from schemas.trade import BasisPoints, FailedTrade, TradeError
from schemas.tranches import TrancheTrade
from schemas.units import AsShift, InBasisPoints, InFractions, InMoney

ShiftType = Literal[
    "spread_bp",
    "spread_scale",
    "index_spread_bp",
    "index_spread_scale",
    "correlation",
    "parameter",
    "recovery",
    "rates_bp",
    "days",
    "defaults",
    "volatility",
    "volatility_scale",
    "fx_scale",
]
OF_BOOKS = ("volatility", "volatility_scale", "fx_scale")
Skew = Literal["remapped", "held"]
Names = Annotated[list[Name], Field(min_length=1, max_length=20_000)]
MAX_REPRICINGS = 20_000
MAX_FIGURES = 1_000_000  # repricings x trades

_SELECTION = ("names", "sectors", "ratings")
_OPTIONS = (*_SELECTION, "tenors", "index", "parameter", "recovery", "floor_bp", "names_follow", "model", "currency")
# Each type's options, and the range of its values.
_RULES: dict[ShiftType, tuple[tuple[str, ...], float, float]] = {
    "spread_bp": ((*_SELECTION, "tenors", "floor_bp"), -1e6, 1e6),
    "spread_scale": ((*_SELECTION, "tenors", "floor_bp"), 0, 1e4),
    "index_spread_bp": (("index", "tenors", "floor_bp", "names_follow"), -1e6, 1e6),
    "index_spread_scale": (("index", "tenors", "floor_bp", "names_follow"), 0, 1e4),
    "correlation": (("model",), -1, 1),
    "parameter": (("parameter", "model"), -1e18, 1e18),
    "recovery": (_SELECTION, -1, 1),
    "rates_bp": ((), -5000, 5000),
    "days": ((), 0, 20_000),
    "defaults": ((*_SELECTION, "recovery"), 0, 1e6),
    "volatility": (("names",), -5, 5),
    "volatility_scale": (("names",), 0, 100),
    "fx_scale": (("currency",), 1e-6, 1e6),
}


class ShiftTarget(Schema):
    """What a shift moves. If several of `names`, `sectors` and `ratings` are given, a name must match them all."""

    type: ShiftType
    """What moves, and how the shift's value is read. `spread_bp` adds basis points to the names' par spreads, and
    `spread_scale` multiplies them. `index_spread_bp` and `index_spread_scale` do the same to an index's quotes.
    `correlation` and `recovery` add a fraction to the correlations or the recovery rates. `rates_bp` adds basis points
    to all zero rates. `days` lets that many days pass, with the quotes kept fixed. `parameter` sets a field of the
    model to the value. `defaults` makes that many names default, the riskiest first.

    Three more are for a stored book: `volatility` adds to the options' volatilities, `volatility_scale` multiplies
    them, and `fx_scale` multiplies the exchange rates."""
    names: Names | None = None
    """Shift only these credits. For a volatility shift, it picks the options on these indices or credits."""
    sectors: Names | None = None
    """Shift only the credits in these sectors."""
    ratings: Names | None = None
    """Shift only the credits with these ratings."""
    tenors: Annotated[list[Tenor], Field(min_length=1, max_length=200)] | None = None
    """Shift only the spreads that are quoted to these tenors."""
    index: Name | None = None
    """Shift only this index. Left out, every quoted index that the trades use is shifted."""
    parameter: Name | None = None
    """For a `parameter` shift: the number in the model to set, such as `degrees_of_freedom`, `sectors.intra` or
    `points[1].correlation`."""
    recovery: InFractions[Fraction | None] = None
    """For a `defaults` shift: what the defaulting names recover, as a fraction. Left out, each recovers its expected
    rate."""
    floor_bp: InBasisPoints[BasisPoints | None] = None
    """The shift takes no spread below this floor, in basis points. A spread that is already below it falls no
    further."""
    names_follow: Flag | None = None
    """For an index shift: give the index's names the same shift in their own par spreads, so that CDS and bespoke
    tranches on them move too."""
    model: Name | None = None
    """For a stored book: shift only the model of this name, among the request's `models`."""
    currency: CurrencyCode | None = None
    """For an `fx_scale` shift: move only this currency. Left out, all currencies but the market's own move."""

    def check(self, values: list[float]) -> None:
        options, low, high = _RULES[self.type]
        if unused := [option for option in given(self, *_OPTIONS) if option not in options]:
            raise ValueError(f"is a shift of type {self.type}, to which `{unused[0]}` does not apply; remove it")
        if self.type == "parameter" and self.parameter is None:
            raise ValueError("needs the `parameter` to set, such as degrees_of_freedom")
        for value in values:
            if not low <= value <= high:
                raise ValueError(f"has the value {value:g}; a shift of type {self.type} lies from {low:g} to {high:g}")
            if self.type in ("days", "defaults") and value != int(value):
                raise ValueError(f"has the value {value:g}; give a whole number of {self.type}")


class Shift(ShiftTarget):
    """One move of the market or the model."""

    value: AsShift[Number | None] = None
    """The size of the shift, in the unit of its `type`. A `defaults` shift may leave it out, and then every chosen name
    defaults."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.value is None and not (self.type == "defaults" and given(self, *_SELECTION)):
            raise ValueError("needs a `value`" + (", or the `names` that default" if self.type == "defaults" else ""))
        self.check([] if self.value is None else [self.value])
        return self


class Axis(ShiftTarget):
    """One kind of move, at several sizes."""

    values: AsShift[Annotated[list[Number], Field(min_length=1, max_length=1000)]]
    """The sizes of the shift, in the unit of its `type`."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.check(self.values)
        return self

    def shifts(self) -> list[Shift]:
        target = {name: getattr(self, name) for name in ShiftTarget.model_fields}
        return [Shift(**target, value=value) for value in self.values]


class Scenario(Schema):
    name: Name
    """Your own label, echoed in the answer."""
    shifts: Annotated[list[Shift], Field(max_length=5000)]
    """The shifts, which all apply together. Days, rates and recoveries move first, with the quotes kept fixed. Then
    come the names' spreads, in the order given, then defaults, and last the index spreads."""


class Ladder(Axis):
    name: Name
    """Your own label, echoed in the answer."""


class Grid(Schema):
    name: Name
    """Your own label, echoed in the answer."""
    rows: Axis
    """The first move. Each of its values gives a row of the grid."""
    columns: Axis
    """The second move. Each of its values gives a column, and is applied together with each value of `rows`."""


class BookRequest(PortfolioRequest):
    """Tranches and nth-to-default swaps of one basket, with the CDS and indices that hedge them."""

    model: Model | None = None
    """The model that prices the tranches and nth-to-default swaps. Leave it out if there are none."""
    tranches: list[TrancheTrade] = Field(default_factory=list)
    """Tranches of the basket, given as for `/v1/tranches/price`."""
    nth_to_default: list[NthToDefaultTrade] = Field(default_factory=list, max_length=1000)
    """Nth-to-default swaps on the basket, given as the `contracts` of `/v1/nth-to-default/price`."""
    cds: list[SingleNameContract] = Field(default_factory=list, max_length=50_000)
    """Single-name CDS, given as the `contracts` of `/v1/cds/price`."""
    indices: list[CdsContract] = Field(default_factory=list, max_length=1000)
    """Index contracts, given as the `contracts` of `/v1/indices/price`."""
    skew: Skew = "remapped"
    """What happens to a base correlation skew that has a `mapping` when the market moves. `remapped` maps it again on
    every market. `held` keeps its points at today's strikes."""
    partial: Flag = False
    """If a trade cannot be priced today, go on without it instead of failing the request. Its entry holds an `error`,
    and its figures are null. The request also goes on without any scenario, or cell of a ladder or a grid, that cannot
    be priced."""

    @property
    def trade_count(self) -> int:
        return len(self.tranches) + len(self.nth_to_default) + len(self.cds) + len(self.indices)

    @model_validator(mode="after")
    def _has_trades(self) -> Self:
        if not self.trade_count:
            raise ValueError("needs a trade in `tranches`, `nth_to_default`, `cds` or `indices`")
        if (self.tranches or self.nth_to_default) and self.model is None:
            raise ValueError("needs a `model` for its tranches and nth-to-default swaps")
        if not (self.tranches or self.nth_to_default) and (unused := given(self, "model", "basket")):
            raise ValueError(f"has no tranche or nth-to-default swap, so it needs no `{unused[0]}`; remove it")
        return self


class Moves(Schema):
    """What to reprice a book under."""

    scenarios: list[Scenario] = Field(default_factory=list, max_length=MAX_REPRICINGS)
    """The scenarios. Each is a named set of shifts that apply together."""
    ladders: list[Ladder] = Field(default_factory=list, max_length=5000)
    """The ladders. Each is one kind of shift, at several sizes."""
    grids: list[Grid] = Field(default_factory=list, max_length=100)
    """The grids. Each is two kinds of shift, at every combination of their sizes."""
    index_adjustment: Literal["frozen", "solved"] = "frozen"
    """What an index does when its names' spreads are shifted. With `frozen`, the scaling that fits the names to the
    index's quotes is kept, so the index moves with its names. With `solved`, the scaling is fitted again, so the index
    stays at its quotes, which cancels a move of all its names."""

    @property
    def repricings(self) -> int:
        cells = sum(len(grid.rows.values) * len(grid.columns.values) for grid in self.grids)
        return len(self.scenarios) + sum(len(ladder.values) for ladder in self.ladders) + cells

    @model_validator(mode="after")
    def _has_moves(self) -> Self:
        if not self.repricings:
            raise ValueError("needs something in `scenarios`, `ladders` or `grids`")
        return self


class ScenariosRequest(Moves, BookRequest):
    """A book, and the moves to reprice it under. The limits are 20,000 repricings in all, and a million figures by
    trade."""


class BookTrade(Schema):
    product: Literal["tranche", "nth_to_default", "cds", "index"]
    """The kind of trade."""
    id: str | None
    """The `id` that the trade was sent with."""
    pv: InMoney[float]
    """The trade's dirty value (accrued premium included) on the request's `market`, in money, seen from its `side`."""
    currency: str | None = None
    """The currency of this trade's amounts of money. Null if the market names no currency."""
    pv_error: InMoney[float | None] = None
    """Numerical error of `pv`, in money: one standard error if it was simulated, otherwise a bound."""


class BookAnswer(Schema):
    pv: InMoney[float]
    """The book's dirty value on the request's `market`, in money."""
    currency: str | None = None
    """The currency of the book's totals. If all the trades have one currency, it is that one. Otherwise it is the
    market's, and amounts are converted at today's exchange rates."""
    trades: list[BookTrade | FailedTrade]
    """The request's `tranches`, `nth_to_default`, `cds` and `indices`, in that order. Every `trade_pnl` is in this
    order too."""


class ScenarioResult(Schema):
    name: str
    """The scenario's name, as in the request."""
    pv: InMoney[float]
    """The book's dirty value after the shifts, in money."""
    cash: InMoney[float]
    """The loss payments and coupons that the book receives in the scenario, less those that it pays, in money. They
    earn no interest."""
    pnl: InMoney[float]
    """The book's profit in the scenario, in money: the change in `pv`, plus `cash`. Positive is a gain."""
    trade_pnl: InMoney[list[float | None]]
    """Each trade's profit in the scenario, in money, in the order of `trades`."""


class FailedScenario(Schema):
    """The entry of a scenario that a `partial` request could not price."""

    name: str
    """The scenario's name, as in the request."""
    error: TradeError
    """Why it was not priced."""


class LadderResult(Schema):
    name: str
    """The ladder's name, as in the request."""
    axis: Axis
    """What moved, and by how much."""
    pnl: InMoney[list[float | None]]
    """The book's profit at each of the ladder's values, in money."""
    trade_pnl: InMoney[list[list[float | None] | None]]
    """For each of `trades`, its profit at each of the ladder's values, in money."""


class GridResult(Schema):
    name: str
    """The grid's name, as in the request."""
    rows: Axis
    """The move whose values are the grid's rows, as in the request."""
    columns: Axis
    """The move whose values are the grid's columns, as in the request."""
    pnl: InMoney[list[list[float | None]]]
    """The book's profit in each cell of the grid, in money, row by row."""
    trade_pnl: InMoney[list[list[list[float | None]] | None]]
    """For each of `trades`, its profit in each cell of the grid, in money, row by row."""


class ScenariosAnswer(BookAnswer):
    scenarios: list[ScenarioResult | FailedScenario]
    """The result of each scenario, in the request's order."""
    ladders: list[LadderResult]
    """The result of each ladder, in the request's order."""
    grids: list[GridResult]
    """The result of each grid, in the request's order."""


class AttributionRequest(BookRequest):
    """A book traded on `market`, and a second market of the same day or a later one."""

    to_market: MarketReference
    """The later market: a stored market's id, or a market given inline, which is then stored. It must have every name
    and index that the book uses."""
    to_model: Model | None = None
    """The model to use on `to_market`, such as that day's calibration. Left out, `model` is used on both markets."""

    @model_validator(mode="after")
    def _has_model(self) -> Self:
        if self.to_model is not None and self.model is None:
            raise ValueError("has a `to_model` and no `model`; remove it")
        return self


class Causes(Schema):
    """Profit by cause, in money. `time` is applied first, and each other cause is then measured alone from there. With
    `unexplained`, the causes add up to `pnl`."""

    pnl: InMoney[float]
    """The whole profit, in money: the change in dirty value, plus loss payments and coupons. Positive is a gain."""
    time: InMoney[float]
    """The profit from the days passing, coupons included. Each quote keeps its value and its maturity date."""
    spreads: InMoney[float]
    """The profit from the change in the names' quotes, hazard rates and ratings. The scaling that fits an index's names
    to its quotes is kept fixed."""
    index_basis: InMoney[float]
    """The profit from each index's move beyond that of its names: the change in the scaling that fits the names to the
    index's quotes."""
    recoveries: InMoney[float]
    """The profit from the change in expected recovery rates, with the quotes kept fixed."""
    rates: InMoney[float]
    """The profit from the change in the discount curve, with the credit quotes kept fixed."""
    defaults: InMoney[float]
    """The profit from defaults, including the losses and premium that they settle. It also covers changes in the
    recoveries of defaulted names, and successions."""
    model: InMoney[float]
    """The profit from using `to_model` in place of `model`: the move of correlation."""
    unexplained: InMoney[float]
    """The rest of `pnl`, which comes from the causes acting on each other."""


class AttributionAnswer(BookAnswer):
    to_pv: InMoney[float]
    """The book's dirty value on `to_market`, in money."""
    cash: InMoney[float]
    """The loss payments and coupons received between the two markets, less those paid, in money."""
    days: int
    """Calendar days between the two markets."""
    defaulted: list[str]
    """The book's names that defaulted between the two markets."""
    total: Causes
    """The whole book's profit by cause."""
    trade_causes: list[Causes | None]
    """Each trade's profit by cause, in the order of `trades`. Null for a trade that could not be priced."""
