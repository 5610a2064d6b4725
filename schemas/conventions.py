"""How legs are summed: a name, or a name with overrides."""

from typing import Annotated, Literal

from pydantic import Field

from schemas.base import Date, Flag, Number, Schema
from schemas.units import InYears

ConventionsName = Literal["market", "mid_period", "period_end", "continuous"]
PaymentRule = Literal["standard", "monthly", "quarterly", "semiannual", "annual", "continuous"]
PeriodEnds = Annotated[list[Date | Annotated[Number, Field(gt=0, le=100)]], Field(min_length=1, max_length=2000)]


class CustomConventions(Schema):
    """Named conventions with some rules replaced."""

    base: ConventionsName = "market"
    """The conventions that supply every rule left out."""
    payment_times: InYears[PaymentRule | PeriodEnds | None] = None
    """When premiums are paid. Give `standard` for the standard CDS dates, a frequency for equal periods, `continuous`,
    or a list of the periods' ends, as dates or as ACT/365F years."""
    day_count: Literal["ACT/360", "ACT/365F"] | None = None
    """The day count by which the premium accrues. Under `ACT/365F` a quarter of a year accrues 0.25."""
    premium_on: Literal["outstanding", "average", "closing"] | None = None
    """The notional on which a period's premium is paid. `closing` is the notional at the period's end, and `average` is
    the mean of that and the notional at its start. `outstanding` is the closing notional, plus the premium accrued at
    each default."""
    losses_paid: Literal["at_default", "mid_period", "period_end"] | None = None
    """When a loss is paid: at the default, in the middle of its period, or at the period's end."""
    write_down: Flag | None = None
    """Whether the amounts recovered from defaults, past and future, reduce the notional at the top of the capital
    structure."""


Conventions = ConventionsName | CustomConventions
