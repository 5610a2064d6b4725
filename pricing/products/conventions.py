"""How the legs of a contract are summed."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

PaymentRule = Literal["standard", "monthly", "quarterly", "semiannual", "annual", "continuous"]


@dataclass(frozen=True)
class Conventions:
    """The rules shared by CDS, tranches and baskets.

    `payment_times` is "standard" for the CDS dates with step-in, accrued premium and cash settlement; a frequency for
    equal periods from the start; or the period ends themselves, as dates or years.
    `premium_on` "outstanding" is the closing notional plus accrual on default.
    `write_down` says whether recoveries, past and future, reduce the top of the capital structure.
    """

    payment_times: PaymentRule | tuple[date | float, ...]
    day_count: Literal["ACT/360", "ACT/365F"]
    premium_on: Literal["outstanding", "average", "closing"]
    losses_paid: Literal["at_default", "mid_period", "period_end"]
    write_down: bool


MARKET = Conventions("standard", "ACT/360", "outstanding", "at_default", write_down=True)
MID_PERIOD = Conventions("quarterly", "ACT/365F", "average", "mid_period", write_down=False)
PERIOD_END = Conventions("quarterly", "ACT/365F", "closing", "period_end", write_down=False)
CONTINUOUS = Conventions("continuous", "ACT/365F", "outstanding", "at_default", write_down=False)

NAMED_CONVENTIONS = {"market": MARKET, "mid_period": MID_PERIOD, "period_end": PERIOD_END, "continuous": CONTINUOUS}
