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
    """`standard` CDS dates; equal periods; `continuous`; or the period ends, as dates or ACT/365F years."""
    day_count: Literal["ACT/360", "ACT/365F"] | None = None
    """Accrual of the premium. Under `ACT/365F` a quarter of a year accrues 0.25."""
    premium_on: Literal["outstanding", "average", "closing"] | None = None
    """The notional that earns a period's premium. `outstanding` includes accrual on default."""
    losses_paid: Literal["at_default", "mid_period", "period_end"] | None = None
    """When a loss is paid."""
    write_down: Flag | None = None
    """Whether recoveries, past and future, reduce the top of the capital structure."""


Conventions = ConventionsName | CustomConventions
