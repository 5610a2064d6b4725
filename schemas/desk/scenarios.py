"""A book under scenarios."""

from schemas.base import Flag
from schemas.desk.base import DeskAnswer, DeskRequest, Group, MarkedTrade
from schemas.scenarios import FailedScenario, GridResult, LadderResult, Moves, ScenarioResult, Skew
from schemas.trade import FailedTrade
from schemas.units import InMoney


class BookScenariosRequest(Moves, DeskRequest):
    """A book, and up to 20,000 market moves to reprice it under. With `partial`, a scenario that fails does not affect
    the others."""

    skew: Skew = "remapped"
    """What happens to a base correlation skew that has a `mapping` when the market moves. `remapped` maps it again on
    every market. `held` keeps its points at today's strikes."""
    by_trade: Flag = True
    """Give each trade's profit as well as the totals, up to a million figures in all. If false, every `trade_pnl` is
    empty."""


class GroupScenarios(Group):
    scenario_pnl: InMoney[list[float | None]]
    """The group's profit in each of the `scenarios`, in money."""


class BookScenariosAnswer(DeskAnswer):
    pv: InMoney[float]
    """The book's dirty value on the request's `market`."""
    scenarios: list[ScenarioResult | FailedScenario]
    """The result of each scenario, in the request's order."""
    ladders: list[LadderResult]
    """The result of each ladder, in the request's order."""
    grids: list[GridResult]
    """The result of each grid, in the request's order."""
    groups: list[GroupScenarios]
    """The totals for each group of trades that the request's `group_by` defines."""
    trades: list[MarkedTrade | FailedTrade]
    """The trades, in the book's order. Every `trade_pnl` is in this order too."""
