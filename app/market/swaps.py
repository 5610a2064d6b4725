"""What CDS and index prices share: a batch of contracts, and their legs in the units of the wire."""

from collections.abc import Sequence
from math import isnan
from typing import Any

import numpy as np

from app.market.quotes import BASIS_POINT
from pricing.arrays import FloatArray
from pricing.curves.discount import DiscountCurve
from pricing.market.bootstrap.conversion import quoted_spreads_from_upfronts
from pricing.products.cds import CdsLegs, pack_contracts
from pricing.products.schedule import Schedule
from schemas.cds import CdsContract


class SwapBatch:
    """Trades with their schedules. Trade i is contract `which[i]` of `contracts`."""

    def __init__(self, trades: Sequence[tuple[CdsContract, Schedule]], discount: DiscountCurve) -> None:
        self._trades = trades
        distinct = {schedule.maturity: schedule for _, schedule in trades}
        places = {maturity: place for place, maturity in enumerate(distinct)}
        self.contracts = pack_contracts(list(distinct.values()), discount)
        self.which = np.array([places[schedule.maturity] for _, schedule in trades], dtype=np.int64)
        self.coupons = BASIS_POINT * np.array([trade.coupon_bp for trade, _ in trades])

    def prices(self, legs: CdsLegs, recoveries: FloatArray, factors: FloatArray) -> list[dict[str, Any]]:
        """The fields of a `CdsPrice`, one a trade. `recoveries` convert to quoted spreads."""
        upfronts = legs.upfront(self.coupons)
        quoted = quoted_spreads_from_upfronts(self.contracts, self.which, self.coupons, upfronts, recoveries)
        notionals = factors * [trade.notional for trade, _ in self._trades]
        bought = notionals * [trade.sign for trade, _ in self._trades]
        columns = {
            "accrued": (notionals * self.coupons * legs.accrued).tolist(),
            "upfront": upfronts.tolist(),
            "price": (100 * (1 - upfronts)).tolist(),
            "pv": (bought * legs.value(self.coupons)).tolist(),
            "cash_settlement": (bought * (upfronts - self.coupons * legs.accrued)).tolist(),
            "par_spread_bp": basis_points(legs.par_spread()),
            "quoted_spread_bp": basis_points(quoted),
            "protection_leg": legs.protection.tolist(),
            "annuity": legs.annuity.tolist(),
        }
        return [
            {
                "id": trade.id,
                "name": trade.name,
                "maturity": schedule.maturity_date,
                "accrual_start": schedule.accrual_start,
                "cash_settlement_date": schedule.cash_settlement_date,
                "accrued_days": schedule.accrued_days,
                **{name: column[row] for name, column in columns.items()},
            }
            for row, (trade, schedule) in enumerate(self._trades)
        ]


def basis_points(spreads: FloatArray) -> list[float | None]:
    """NaN, for a spread that does not exist, becomes None."""
    return [None if isnan(spread) else spread for spread in (spreads / BASIS_POINT).tolist()]
