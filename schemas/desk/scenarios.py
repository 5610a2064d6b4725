"""A book under scenarios."""

from schemas.base import Flag
from schemas.desk.base import DeskAnswer, DeskRequest, Group, MarkedTrade
from schemas.scenarios import FailedScenario, GridResult, LadderResult, Moves, ScenarioResult, Skew
from schemas.trade import FailedTrade
from schemas.units import InMoney


class BookScenariosRequest(Moves, DeskRequest):
    """A book, and up to 20,000 moves to reprice it under. With `partial`, a scenario that fails spoils no other."""

    skew: Skew = "remapped"
    """For base correlation with a `mapping`: mapped again on every market, or `held` in strike where it is today."""
    by_trade: Flag = True
    """Give each trade's profit: up to a million figures. Otherwise every `trade_pnl` is empty."""


class GroupScenarios(Group):
    scenario_pnl: InMoney[list[float | None]]
    """Its profit in each of `scenarios`."""


class BookScenariosAnswer(DeskAnswer):
    pv: InMoney[float]
    """The book's dirty value on the request's `market`."""
    scenarios: list[ScenarioResult | FailedScenario]
    """In the request's order."""
    ladders: list[LadderResult]
    """In the request's order."""
    grids: list[GridResult]
    """In the request's order."""
    groups: list[GroupScenarios]
    """By `group_by`."""
    trades: list[MarkedTrade | FailedTrade]
    """In the book's order, which every `trade_pnl` keeps."""
