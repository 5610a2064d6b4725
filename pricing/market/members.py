"""A basket's names, found in a market and split into survivors and defaults."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, cast

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.curves.survival import SurvivalCurve
from pricing.errors import Fault, Notice, PricingError, listed
from pricing.market.credits import CreditCurves, no_such_credit
from pricing.market.data import Basket, Constituent, Default
from pricing.market.events import heirs
from pricing.pool import Pool


def require_distinct(constituents: Sequence[Constituent], field: str) -> None:
    first_places: dict[str, int] = {}
    faults = [
        Fault(f"{field}[{place}].name", f"the name {item.name!r} is repeated; list it once, with its total notional")
        for place, item in enumerate(constituents)
        if first_places.setdefault(item.name, place) != place
    ]
    if faults:
        raise PricingError("repeated_name", faults[0].message, faults=faults)


class DefaultedMember(NamedTuple):
    name: str
    default: Default  # at any recovery that the basket fixes
    share: float  # of the basket's original notional

    @property
    def loss(self) -> float:
        """As a fraction of that notional."""
        return self.share * (1.0 - self.default.recovery)


@dataclass(frozen=True, eq=False)
class Members:
    places: IntArray  # in the market's credits, defaulted names included
    notionals: FloatArray  # original
    recoveries: FloatArray  # fixed by the basket; NaN where they are not
    stand_in: Pool | None = None  # for an index without names: one name, with a hazard rate of 1
    notices: tuple[Notice, ...] = ()

    @classmethod
    def find(cls, credits: CreditCurves, basket: Basket, field: str) -> "Members":
        """The listed names, or every credit equally weighted; or their successors. `field` is the basket's path."""
        if (constituents := basket.constituents) is None:
            successors = {
                name for credit in credits.listed if credit.succession for name in credit.succession.successors
            }
            places = np.flatnonzero([credit.name not in successors for credit in credits.listed])
            if not places.size:
                raise PricingError("invalid_basket", "the market has no credits; add the basket's names", field)
            notices = (_successors_notice(sorted(successors)),) if successors else ()
            members = cls(places, np.ones(places.size), np.full(places.size, np.nan), notices=notices)
            return members.passed_on(credits, field)
        require_distinct(constituents, f"{field}.constituents")
        unknown = {i: item.name for i, item in enumerate(constituents) if item.name not in credits.places}
        if unknown:
            faults = [Fault(f"{field}.constituents[{i}].name", no_such_credit(name)) for i, name in unknown.items()]
            raise PricingError("unknown_name", no_such_credit(*unknown.values()), faults=faults)
        places = np.array([credits.places[item.name] for item in constituents], dtype=np.int64)
        fixed = np.array([item.recovery for item in constituents], np.float64)
        return cls(places, np.array([item.notional for item in constituents]), fixed).passed_on(credits, field)

    @classmethod
    def unnamed(cls, name: str, recovery: float, factor: float) -> "Members":
        pool = replace(Pool.of({name: SurvivalCurve.flat(1.0)}, recovery), realised_loss=1.0 - factor)
        return cls(np.empty(0, np.int64), np.empty(0), np.empty(0), pool)

    def passed_on(self, credits: CreditCurves, field: str = "basket") -> "Members":
        """With its successors in place of each succeeded name."""
        if not credits.has_succession[self.places].any():
            return self
        notionals, fixed = defaultdict[int, float](float), dict[int, float]()
        for place, notional, recovery in zip(self.places.tolist(), self.notionals, self.recoveries, strict=True):
            for heir, share in heirs(credits.listed, credits.places, place).items():
                notionals[heir] += share * notional
                if not np.array_equal(fixed.setdefault(heir, recovery), recovery, equal_nan=True):
                    message = f"{credits.listed[heir].name} holds places with different fixed recoveries; give them one"
                    raise PricingError("invalid_basket", message, field)
        places, amounts, rates = (np.array(list(each)) for each in (notionals, notionals.values(), fixed.values()))
        return Members(places, amounts, rates, notices=self.notices)

    def defaults(self, credits: CreditCurves) -> list[DefaultedMember]:
        """By date."""
        found, shares = [], self.notionals / self.notionals.sum()
        for at in np.flatnonzero(credits.has_defaulted[self.places]).tolist():
            credit, fixed = credits.listed[self.places[at]], float(self.recoveries[at])
            default = cast(Default, credit.default)
            default = default if np.isnan(fixed) else default._replace(recovery=fixed)
            found.append(DefaultedMember(credit.name, default, float(shares[at])))
        return sorted(found, key=lambda each: each.default.date)

    def pool(self, credits: CreditCurves) -> tuple[Pool, IntArray]:
        """The pool on the names' own curves, and its survivors' places in the market."""
        if self.stand_in:
            return self.stand_in, self.places
        alive, gone = ~credits.has_defaulted[self.places], self.defaults(credits)
        places, is_fixed = self.places[alive], ~np.isnan(self.recoveries[alive])
        survivors = [credits.listed[place] for place in places.tolist()]
        pool = Pool(
            names=tuple(credit.name for credit in survivors),
            weights=self.notionals[alive] / self.notionals[alive].sum(),
            recoveries=np.where(is_fixed, self.recoveries[alive], credits.recoveries[places]),
            curves=credits.curves.take(places),
            sectors=tuple(credit.sector for credit in survivors),
            ratings=tuple(credit.rating for credit in survivors),
            realised_loss=float(sum(each.loss for each in gone)),
            realised_recovery=float(sum(each.share * each.default.recovery for each in gone)),
            defaulted_names=tuple(credits.names(self.places[~alive])),
            fixed_recoveries=tuple(is_fixed.tolist()) if is_fixed.any() else (),
        )
        return pool, places


def _successors_notice(names: Sequence[str]) -> Notice:
    message = (
        f"The basket lists no names, so {listed(names)} hold only the shares that passed to them. "
        "If a successor was a member already, as in a merger, list the basket's `constituents`."
    )
    return Notice("successors_taken_as_new", message)
