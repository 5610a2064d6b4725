"""All the sensitivities of trades on one basket, and of their total."""

from typing import Any

import numpy as np

from app.calculations.portfolio_answers import priced_fields
from app.models.registry import Modelled
from app.risk.answers import figure, figures, hedges, name_rows, require_room, unmovable
from app.risk.differences import correlation_bumps, differences, market_bumps, sensitivities
from app.risk.index_hedge import hedged_book, index_deltas, index_move
from app.risk.name_slopes import NameSlopes, adjoint_slopes, repriced_slopes
from app.risk.positions import PortfolioPositions
from pricing.arrays import FloatArray, IntArray
from pricing.errors import Notice, PricingError
from pricing.interfaces.losses import Numerics
from pricing.products.schedule import Schedule
from schemas.risk import NthToDefaultRiskRequest, PortfolioRisk, TrancheRiskRequest

RiskRequest = TrancheRiskRequest | NthToDefaultRiskRequest


class PortfolioMeasures:
    """The book holds the trades and then, for each, a unit of the index that hedges it."""

    def __init__(self, request: RiskRequest, modelled: Modelled, positions: PortfolioPositions) -> None:
        self.request, self.modelled, self.positions, self.count = request, modelled, positions, len(positions)
        deal = modelled.deal
        self.spot = [deal.schedule(trade.maturity) for trade in positions.trades]
        self.book = hedged_book(modelled, positions, request.hedge_coupon_bp, request.skew)
        self.used: list[Numerics] = []
        self.priced = self._priced()
        self.reasons: list[str | None] = [None] * self.count
        self.places = self._places()
        self.columns: dict[str, FloatArray] = {}
        self.names: NameSlopes | None = None
        self._hedge_cs01: dict[float, FloatArray] = {}
        self._points: list[FloatArray] = []
        self._deltas: list[float | None] = []
        self._index_cs01 = np.empty(0)  # of each trade's unit of index
        if self.count:
            self._measure()

    def trade(self, place: int) -> dict[str, Any]:
        """The fields of `TradeRisk`."""
        hedge = float(hedges(self.columns["index_cs01"][place], self._index_cs01[place]))
        return {
            **figures(self.columns, place),
            **self.priced[place],
            "index_hedge_notional": figure(hedge),
            "index_delta": self._deltas[place],
            "risk_method": "bump" if self.reasons[place] else "adjoint",
            "skew_points": self._skew_points(slice(place, place + 1)),
            "names": self._names(slice(place, place + 1), self.spot[place]),
        }

    def summary(self) -> dict[str, Any]:
        """The fields that `PortfolioRiskAnswer` adds."""
        reason = next(filter(None, self.reasons), None)
        total: dict[str, Any] = dict.fromkeys(PortfolioRisk.model_fields, 0.0) | {"skew_points": None, "names": None}
        if self.count:
            longest = int(np.argmax([schedule.maturity for schedule in self.spot]))
            total = {
                **figures(self.columns),
                "index_hedge_notional": figure(
                    float(hedges(self.columns["index_cs01"].sum(), self._index_cs01[longest]))
                ),
                "skew_points": self._skew_points(slice(None)),
                "names": self._names(slice(None), self.spot[longest]),
            }
        return {
            "method": "bump" if reason else "adjoint",
            "method_reason": reason and f"The {self.modelled.spec.kind} model was bumped: {reason}.",
            "total": total,
        }

    def _measure(self) -> None:
        book, request, context = self.book, self.request, self.modelled.deal.context
        spreads, today = book.markets.spreads, book.values(book.today)[0]
        by_tenor = request.by_name and request.by_tenor is not False
        if request.by_name:
            figures_each = spreads.curves.rows.size if by_tenor else self.places.size
            require_room((self.count + 1) * figures_each, "set `by_tenor` or `by_name` to false", "by_name")
        names, self.reasons = adjoint_slopes(book, self.positions, by_tenor)
        if any(self.reasons) and request.by_tenor is None:
            names = NameSlopes(names.cs01.sum(axis=0, keepdims=True), names.jumps, by_tenor=False)

        noisy = any(numerics.paths for numerics in self.used) and any(self.reasons)
        found = differences(book, today, market_bumps(book, noisy=noisy) | correlation_bumps(book, noisy=noisy))
        nothing, own = np.full(today.size, np.nan), slice(self.count)
        by_index = found.get(index_move(self.modelled.deal))
        columns = sensitivities(book, today, found) | {
            "correlation01": found["correlation"].first if "correlation" in found else nothing,
            "index_cs01": by_index.first if by_index else nothing,
        }
        self.columns = {name: column[own] for name, column in columns.items()}
        self.columns["cs01"] = np.where(
            list(map(bool, self.reasons)), self.columns["cs01"], names.cs01.sum(axis=(0, 2))
        )
        self._index_cs01 = columns["index_cs01"][self.count :] if today.size > self.count else nothing
        outstanding, risks = [fields["outstanding"] for fields in self.priced], self.columns["index_cs01"]
        self._deltas = index_deltas(self.modelled.deal, self.positions.sizes, outstanding, risks, self._index_cs01)
        self._points = [each.first[own] for key, each in found.items() if isinstance(key, int)]
        if self._points and np.isnan(self.columns["correlation01"]).any():  # one point is at 0 and another at 1
            self.columns["correlation01"] = np.sum(self._points, axis=0)

        if request.by_name:
            self.names = repriced_slopes(book, today, names, self.places)
            if (failed := np.isnan(self.names.jumps).any(axis=0)).any():
                name = book.markets.base.credits.documents[int(failed.argmax())].name
                message = f"The model cannot price the pool once {name} has defaulted; set `by_name` to false"
                raise PricingError("unsupported_by_model", message, "by_name")
        if book.today.by_rating:
            message = "The model prices from ratings at its own short rate, so it has no risk to spreads or zero rates."
            context.warn(Notice("no_spread_risk", message))
        else:
            context.warn(*unmovable(spreads, self.places))
        if noisy:
            message = "Sensitivities are differences of simulated prices. Try another `seed` to see their noise."
            context.warn(Notice("simulated_sensitivities", message))

    def _priced(self) -> list[dict[str, Any]]:
        priced: dict[int, dict[str, Any]] = {}
        positions = self.positions
        for model, group in positions.groups(self.modelled.model) if self.count else ():
            schedules, trades = [positions.schedules[at] for at in group], [positions.trades[at] for at in group]
            prices = positions.prices(self.book.today, model, np.array(group), schedules)
            rows = priced_fields(
                self.modelled, trades, schedules, prices.legs, prices.outstanding, self.request.include_schedule
            )
            priced.update(zip(group, rows, strict=True))
            self.used.append(prices.legs.numerics)
        return [priced[place] for place in range(self.count)]

    def _places(self) -> IntArray:
        """The basket's survivors, and then the other survivors that the book depends on."""
        base = self.book.markets.base
        own = base.pool(self.positions.basket, 0.0, by_rating=self.book.today.by_rating).places
        alive = np.flatnonzero([credit.default is None for credit in base.credits.documents])
        return np.concatenate([own, np.setdiff1d(alive, own)])

    def _skew_points(self, trades: slice) -> list[dict[str, Any]] | None:
        points = zip(getattr(self.modelled.spec, "points", None) or (), self._points, strict=False)
        return [
            {"detachment": point.detachment, "maturity": point.maturity, "correlation01": figure(risk[trades].sum())}
            for point, risk in points
        ] or None

    def _names(self, trades: slice, schedule: Schedule) -> list[dict[str, Any]] | None:
        if self.names is None:
            return None
        spreads = self.book.markets.spreads
        if schedule.maturity not in self._hedge_cs01:
            self._hedge_cs01[schedule.maturity] = spreads.hedge_cs01(schedule, self.request.hedge_coupon_bp)
        cs01, jumps = self.names.cs01[:, trades].sum(axis=1), self.names.jumps[trades].sum(axis=0)
        return name_rows(spreads, self.places, cs01, jumps, self._hedge_cs01[schedule.maturity], self.names.by_tenor)
