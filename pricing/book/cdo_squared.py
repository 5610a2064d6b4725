"""CDO-squared tranches in a book."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import cast

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.book.index import basket_depends_on
from pricing.book.ledger import Effects
from pricing.book.portfolio import PortfolioBatch
from pricing.book.state import PoolModel
from pricing.book.trade import Batch, Position
from pricing.book.tranche import TrancheTrade
from pricing.errors import PricingError
from pricing.interfaces.model import LossModel, unsupported
from pricing.lazy import cached_property
from pricing.market.data import Basket, Default
from pricing.market.market import Market
from pricing.pricers.cdo_squared import ChildTranche, MasterPool, price_cdo_squared, require_default_times
from pricing.pricers.tranche import TranchePrices
from pricing.products.schedule import Schedule


@dataclass(frozen=True, kw_only=True)
class CdoSquaredTrade(TrancheTrade):
    """Strikes are fractions of the children's total original notional. Its model needs default times."""

    children: tuple[ChildTranche, ...]
    basket: Basket = field(init=False)  # the first child's, whose index gives its dates and currency

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.children:
            raise PricingError("invalid_trade", "A CDO-squared needs at least one child", "children")
        object.__setattr__(self, "children", tuple(self.children))  # a list could not be hashed
        object.__setattr__(self, "basket", self.children[0].basket)

    def model_basket(self, market: Market) -> Basket:
        """Every child's names, each once."""
        places = [market.members(each.basket, f"children[{at}].basket").places for at, each in enumerate(self.children)]
        return Basket.of(dict.fromkeys(market.credits.names(np.concatenate(places)), 1.0))

    def strike(self, market: Market, pool_model: PoolModel | None) -> Position:
        if self.recovery is not None:
            message = "A marked `recovery` applies to plain tranches only; remove it, or give the model a `recovery`"
            raise unsupported(message, "recovery")
        if self.trigger is not None:
            raise unsupported("A `trigger` applies to plain tranches only; remove it", "trigger")
        model = require_default_times(cast(PoolModel, pool_model).model)
        position = super().strike(market, pool_model)
        master = MasterPool.on(market, self.children, position.schedule.maturity, model.needs)
        return position._replace(notices=master.notices)

    def _pool_loss(self, market: Market, day: date) -> float:
        defaults, (lost, _) = _master_history(market, self.children)
        return float(lost[sum(default.date <= day for default in defaults.values())])

    @property
    def batch_key(self) -> Hashable:
        return self.children, self.conventions.write_down

    def batch(self, market: Market, positions: Sequence[Position]) -> Batch:
        return _CdoSquaredBatch(market, positions)


class _CdoSquaredBatch(PortfolioBatch):
    @cached_property
    def trades(self) -> list[CdoSquaredTrade]:
        return [cast(CdoSquaredTrade, position.trade) for position in self.positions]

    def _legs(self, market: Market, model: LossModel, live: IntArray, schedules: Sequence[Schedule]) -> TranchePrices:
        horizon = max(schedule.maturity for schedule in schedules)
        master = MasterPool.on(market, self.trades[0].children, horizon, model.needs)
        tranches = [self.trades[at].on(schedule) for at, schedule in zip(live.tolist(), schedules, strict=True)]
        return price_cdo_squared(model, master, market.discount, tranches)

    def depends_on(self) -> tuple[IntArray, Sequence[str]]:
        needs = [basket_depends_on(self.market, child.basket) for child in self.trades[0].children]
        return np.concatenate([places for places, _ in needs]), [name for _, names in needs for name in names]

    @property
    def has_index_quotes(self) -> bool:
        return any(self.market.indices[name].is_adjusted for name in self.depends_on()[1])

    def _effects(self, market: Market) -> Effects:
        defaults, (lost, recovered) = _master_history(market, self.trades[0].children)
        low, high = _strikes(self.trades)
        top = 1.0 - self.trades[0].conventions.write_down * recovered
        left = (np.clip(top, low, high) - np.clip(lost, low, high)).clip(0.0)
        losses, ends = np.diff(np.clip(lost, low, high)) / (high - low), -np.diff(left) / (high - low)
        return Effects(list(defaults), list(defaults.values()), losses, ends)


def _master_history(market: Market, children: Sequence[ChildTranche]) -> tuple[dict[str, Default], FloatArray]:
    """The defaults by date and, before them and after each, (2, defaults + 1): the master's loss and write-down."""
    gone = [market.members(child.basket).defaults(market.credits) for child in children]
    defaults = dict(sorted(((each.name, each.default) for row in gone for each in row), key=lambda pair: pair[1].date))
    columns = {name: column for column, name in enumerate(defaults, start=1)}
    steps = np.zeros((2, len(children), 1 + len(defaults)))
    for row, members in enumerate(gone):
        for each in members:
            steps[:, row, columns[each.name]] = each.loss, each.share - each.loss
    (lost, recovered), (low, high) = steps.cumsum(axis=2), _strikes(children)
    of_children = np.array([np.clip(lost, low, high) - low, high - np.clip(1.0 - recovered, low, high)]) / (high - low)
    notionals = np.array([child.notional for child in children])
    return defaults, notionals / notionals.sum() @ of_children


def _strikes(layers: Sequence[ChildTranche | TrancheTrade]) -> FloatArray:
    return np.array([(each.attachment, each.detachment) for each in layers]).T[:, :, None]
