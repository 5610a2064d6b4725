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
    """What moves. A name is chosen if it passes each of `names`, `sectors` and `ratings` that is given."""

    type: ShiftType
    """`spread_bp` is added to names' par spreads and `spread_scale` multiplies them; `index_spread_bp` and
    `index_spread_scale` do the same to an index's quotes. `correlation` and `recovery` are added, as fractions, and
    `rates_bp` to all zero rates. `days` pass with the quotes held. `parameter` sets a field of the model. `defaults`
    is a number of names that default, the riskiest first. For a stored book, `volatility` is added to options'
    volatilities and `volatility_scale` multiplies them, and `fx_scale` multiplies exchange rates."""
    names: Names | None = None
    """Only these credits; for a volatility, only the options on these indices or credits."""
    sectors: Names | None = None
    """Only the credits of these sectors."""
    ratings: Names | None = None
    """Only the credits with these ratings."""
    tenors: Annotated[list[Tenor], Field(min_length=1, max_length=200)] | None = None
    """Only the spreads quoted to these maturities."""
    index: Name | None = None
    """Only this index. Left out: every quoted index that the trades use."""
    parameter: Name | None = None
    """A number in the model, such as `degrees_of_freedom`, `sectors.intra` or `points[1].correlation`."""
    recovery: InFractions[Fraction | None] = None
    """What the defaulting names recover, as a fraction. Left out: each name's expected recovery."""
    floor_bp: InBasisPoints[BasisPoints | None] = None
    """No spread falls below this, in basis points. One that is below it already stays."""
    names_follow: Flag | None = None
    """The index's names take the same shift in their own par spreads, so that CDS and bespokes on them move too."""
    model: Name | None = None
    """For a stored book: only this one of its `models`."""
    currency: CurrencyCode | None = None
    """Only this currency. Left out: all but the market's own."""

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
    """In the unit of its `type`. `defaults` may leave it out, to mean every chosen name."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.value is None and not (self.type == "defaults" and given(self, *_SELECTION)):
            raise ValueError("needs a `value`" + (", or the `names` that default" if self.type == "defaults" else ""))
        self.check([] if self.value is None else [self.value])
        return self


class Axis(ShiftTarget):
    """One kind of move, at several sizes."""

    values: AsShift[Annotated[list[Number], Field(min_length=1, max_length=1000)]]
    """In the unit of its `type`."""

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
    """They apply together: days, rates and recoveries with the quotes held; then names' spreads, in the order given;
    then defaults; then index spreads."""


class Ladder(Axis):
    name: Name
    """Your own label, echoed in the answer."""


class Grid(Schema):
    name: Name
    """Your own label, echoed in the answer."""
    rows: Axis
    """The first move."""
    columns: Axis
    """The second, applied with each value of the first."""


class BookRequest(PortfolioRequest):
    """Tranches and nth-to-default swaps of one basket, with the CDS and indices that hedge them."""

    model: Model | None = None
    """For the tranches and nth-to-default swaps."""
    tranches: list[TrancheTrade] = Field(default_factory=list)
    """As in `/v1/tranches/price`."""
    nth_to_default: list[NthToDefaultTrade] = Field(default_factory=list, max_length=1000)
    """As the `contracts` of `/v1/nth-to-default/price`."""
    cds: list[SingleNameContract] = Field(default_factory=list, max_length=50_000)
    """As the `contracts` of `/v1/cds/price`."""
    indices: list[CdsContract] = Field(default_factory=list, max_length=1000)
    """As the `contracts` of `/v1/indices/price`."""
    skew: Skew = "remapped"
    """For base correlation with a `mapping`: mapped again on every market, or `held` in strike where it is today."""
    partial: Flag = False
    """Go on without a trade that cannot be priced today. Its entry holds an `error`, and its figures are null.
    Likewise without a scenario, or a cell of a ladder or a grid, that cannot be priced."""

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
    """Named sets of shifts."""
    ladders: list[Ladder] = Field(default_factory=list, max_length=5000)
    """One move each, at several sizes."""
    grids: list[Grid] = Field(default_factory=list, max_length=100)
    """Two moves each, in every combination."""
    index_adjustment: Literal["frozen", "solved"] = "frozen"
    """`frozen`: an index moves with its names. `solved`: it stays at its quotes, which cancels a move of all names."""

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
    """A book, and the moves to reprice it under: up to 20,000 in all, and a million figures for its trades."""


class BookTrade(Schema):
    product: Literal["tranche", "nth_to_default", "cds", "index"]
    """The kind of trade."""
    id: str | None
    """The trade's own `id`."""
    pv: InMoney[float]
    """Dirty value on the request's `market`, in money, seen from `side`."""
    currency: str | None = None
    """Of its money; null if the market names none."""
    pv_error: InMoney[float | None] = None
    """Numerical error of `pv`, in money: one standard error if it was simulated, otherwise a bound."""


class BookAnswer(Schema):
    pv: InMoney[float]
    """The book's dirty value on the request's `market`, in money."""
    currency: str | None = None
    """Of the book's totals: that of all its trades, or else the market's, at today's exchange rates."""
    trades: list[BookTrade | FailedTrade]
    """The request's `tranches`, `nth_to_default`, `cds` and `indices`, in that order, which every `trade_pnl` keeps."""


class ScenarioResult(Schema):
    name: str
    """As in the request."""
    pv: InMoney[float]
    """The book's dirty value afterwards, in money."""
    cash: InMoney[float]
    """Loss payments and coupons received on the way, less those paid, in money; they earn no interest."""
    pnl: InMoney[float]
    """The change in `pv`, plus `cash`; positive is a gain."""
    trade_pnl: InMoney[list[float | None]]
    """The same for each trade."""


class FailedScenario(Schema):
    """The entry of a scenario that a `partial` request could not price."""

    name: str
    """As in the request."""
    error: TradeError
    """Why it was not priced."""


class LadderResult(Schema):
    name: str
    """As in the request."""
    axis: Axis
    """What moved, and by how much."""
    pnl: InMoney[list[float | None]]
    """The book's profit, in money, for each value."""
    trade_pnl: InMoney[list[list[float | None] | None]]
    """The same for each trade."""


class GridResult(Schema):
    name: str
    """As in the request."""
    rows: Axis
    """As in the request."""
    columns: Axis
    """As in the request."""
    pnl: InMoney[list[list[float | None]]]
    """The book's profit, in money, row by row."""
    trade_pnl: InMoney[list[list[list[float | None]] | None]]
    """The same for each trade."""


class ScenariosAnswer(BookAnswer):
    scenarios: list[ScenarioResult | FailedScenario]
    """In the request's order."""
    ladders: list[LadderResult]
    """In the request's order."""
    grids: list[GridResult]
    """In the request's order."""


class AttributionRequest(BookRequest):
    """A book traded on `market`, and a market of the same day or a later one."""

    to_market: MarketReference
    """A stored market's id, or a market, which is then stored. It needs every name and index that the book uses."""
    to_model: Model | None = None
    """The model on `to_market`, such as that day's calibration. Left out: `model`."""

    @model_validator(mode="after")
    def _has_model(self) -> Self:
        if self.to_model is not None and self.model is None:
            raise ValueError("has a `to_model` and no `model`; remove it")
        return self


class Causes(Schema):
    """Profit in money. After `time`, each cause acts alone; with `unexplained` they add up to `pnl`."""

    pnl: InMoney[float]
    """The change in dirty value, plus loss payments and coupons; positive is a gain."""
    time: InMoney[float]
    """The days passing with each quote held at its maturity date, coupons included."""
    spreads: InMoney[float]
    """The names' new quotes, hazard rates and ratings, with each index's adjustment frozen."""
    index_basis: InMoney[float]
    """The change in each index's adjustment: its move beyond that of its names."""
    recoveries: InMoney[float]
    """The new expected recoveries, with the quotes held."""
    rates: InMoney[float]
    """The new discount curve, with the quotes held."""
    defaults: InMoney[float]
    """Defaults, with the losses and premium that they settle; changes in their recoveries; and successions."""
    model: InMoney[float]
    """`to_model` in place of `model`: the move of correlation."""
    unexplained: InMoney[float]
    """The rest: the causes acting on each other."""


class AttributionAnswer(BookAnswer):
    to_pv: InMoney[float]
    """The book's dirty value on `to_market`, in money."""
    cash: InMoney[float]
    """Loss payments and coupons received in between, less those paid, in money."""
    days: int
    """Calendar days between the two markets."""
    defaulted: list[str]
    """The book's names that defaulted in between."""
    total: Causes
    """For the whole book."""
    trade_causes: list[Causes | None]
    """For each of `trades`."""
