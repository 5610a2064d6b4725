"""The terms of a tranche, of a trigger or an option on one, and of an nth-to-default swap."""

from dataclasses import dataclass, replace

from pricing.errors import PricingError
from pricing.products.schedule import Schedule

THINNEST = 1e-8  # of the pool: a thinner tranche would be lost in the rounding of its two base losses
MAX_CHECKS = 300  # of one trigger


@dataclass(frozen=True)
class Tranche:
    """Strikes are fractions of the pool's original notional, before any default."""

    attachment: float
    detachment: float
    schedule: Schedule
    reset_losses: bool = False  # for a forward: only losses after its start count

    def __post_init__(self) -> None:
        if not (self.attachment >= 0.0 and self.detachment <= 1.0 and self.detachment - self.attachment >= THINNEST):
            message = (
                f"{self.attachment} to {self.detachment} is no tranche; keep 0 <= attachment < detachment <= 1, "
                f"at least {THINNEST:g} apart"
            )
            raise PricingError("bad_strikes", message, "detachment")

    @classmethod
    def whole_pool(cls, schedule: Schedule, reset_losses: bool = False) -> "Tranche":
        """An index: 0-100%, with recoveries written down whatever the conventions."""
        return cls(
            0.0, 1.0, replace(schedule, conventions=replace(schedule.conventions, write_down=True)), reset_losses
        )


@dataclass(frozen=True)
class Option:
    """The right to buy (a payer) or sell protection on `forward` at its start, for a coupon and an upfront."""

    forward: Tranche
    payer: bool
    coupon: float  # a fraction a year
    upfront: float = 0.0  # of the notional outstanding at expiry
    front_end_protection: bool = False  # on exercise, the protection seller also pays the losses before expiry
    past_loss: float = 0.0  # those of them that have happened, per unit of the notional outstanding today


@dataclass(frozen=True)
class LossTrigger:
    """The trade unwinds at the first check that finds the pool's loss above `loss`, or its own above `collateral`.

    The seller then pays the clean value of what remains, but never more in all than the collateral.
    """

    loss: float  # of the pool's original notional, past defaults included
    collateral: float = 1.0  # of the tranche's original notional; every loss paid counts against it
    checks_per_period: int = 1  # evenly spaced in each premium period, the last at its end

    def __post_init__(self) -> None:
        if not (0.0 <= self.loss <= 1.0 and 0.0 < self.collateral <= 1.0 and self.checks_per_period >= 1):
            message = "A trigger needs a `loss` from 0 to 1, a `collateral` above 0 and up to 1, and 1 or more checks"
            raise PricingError("invalid_trade", message, "trigger")


@dataclass(frozen=True)
class TriggeredTranche:
    """Such as a leveraged super senior. Its value at the unwind depends on its coupon."""

    tranche: Tranche
    coupon: float  # a fraction a year
    trigger: LossTrigger

    def __post_init__(self) -> None:
        schedule = self.tranche.schedule
        if schedule.start:
            raise PricingError("invalid_trade", "A forward cannot have a `trigger`; remove it, or `start`", "trigger")
        if (checks := self.trigger.checks_per_period * len(schedule.accruals)) > MAX_CHECKS:
            message = f"The trigger has {checks:,} checks, and the limit is {MAX_CHECKS}; use fewer, or longer periods"
            raise PricingError("limit_exceeded", message, "trigger.checks_per_period")


@dataclass(frozen=True)
class NthToDefault:
    """`rank` counts every default of the basket, past ones too. The names' notionals play no part."""

    rank: int
    schedule: Schedule
