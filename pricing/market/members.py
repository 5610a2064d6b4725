"""A basket's names, found in a market and split into survivors and defaults."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.errors import Fault, PricingError
from pricing.market.credits import CreditCurves, no_such_credit
from pricing.market.data import Basket, Constituent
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


@dataclass(frozen=True, eq=False)
class Members:
    places: IntArray  # in the market's credits, defaulted names included
    notionals: FloatArray  # original

    @classmethod
    def find(cls, credits: CreditCurves, basket: Basket, field: str) -> "Members":
        """The listed names, or every credit equally weighted. `field` is the basket's path."""
        if (constituents := basket.constituents) is None:
            return cls(np.arange(len(credits.listed)), np.ones(len(credits.listed)))
        require_distinct(constituents, f"{field}.constituents")
        unknown = {i: item.name for i, item in enumerate(constituents) if item.name not in credits.places}
        if unknown:
            faults = [Fault(f"{field}.constituents[{i}].name", no_such_credit(name)) for i, name in unknown.items()]
            raise PricingError("unknown_name", no_such_credit(*unknown.values()), faults=faults)
        places = np.array([credits.places[item.name] for item in constituents], dtype=np.int64)
        return cls(places, np.array([item.notional for item in constituents]))

    def pool(self, credits: CreditCurves) -> tuple[Pool, IntArray]:
        """The pool on the names' own curves, and its survivors' places in the market."""
        members = [credits.listed[place] for place in self.places.tolist()]
        alive = np.array([credit.default is None for credit in members])
        survivors = [credit for credit in members if credit.default is None]
        recovered = np.array([credit.default.recovery for credit in members if credit.default is not None])
        gone, places = self.notionals[~alive], self.places[alive]
        total = self.notionals.sum()
        pool = Pool(
            names=tuple(credit.name for credit in survivors),
            weights=self.notionals[alive] / self.notionals[alive].sum(),
            recoveries=credits.recoveries[places],
            curves=credits.curves.take(places),
            sectors=tuple(credit.sector for credit in survivors),
            ratings=tuple(credit.rating for credit in survivors),
            realised_loss=float(gone @ (1.0 - recovered) / total),
            realised_recovery=float(gone @ recovered / total),
            defaulted_names=tuple(credit.name for credit in members if credit.default is not None),
        )
        return pool, places
