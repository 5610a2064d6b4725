"""A basket on a market: its pool, and how far that pool's curves may be used."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

import numpy as np

from pricing.arrays import IntArray
from pricing.curves.survival import SurvivalCurves
from pricing.errors import Fault, Notice, PricingError
from pricing.market.credits import CreditCurves
from pricing.market.events import pending_notice
from pricing.market.indices import AdjustedIndex
from pricing.market.members import DefaultedMember, Members
from pricing.pool import Pool

Needs = Literal["curve", "rating"]  # what a model needs of each surviving credit


@dataclass(frozen=True, eq=False)
class BasketPool:
    """What `Market.pool` gives: a `pool` to price on, and where its curves came from."""

    pool: Pool
    notices: tuple[Notice, ...]  # for every answer that uses it
    credits: CreditCurves
    places: IntArray  # of the pool's names, among `credits`
    index: AdjustedIndex | None  # whose adjustment is in the pool's curves
    horizon: float  # years to which its curves may be used
    defaults: Sequence[DefaultedMember]

    @classmethod
    def of(
        cls, credits: CreditCurves, members: Members, index: AdjustedIndex | None, needs: Needs, today: date
    ) -> "BasketPool":
        """For a model that `needs` ratings, the curves mean nothing."""
        pool, places = members.pool(credits)
        defaults = members.defaults(credits)
        pending = tuple(pending_notice(each.name, each.default) for each in defaults if each.default.is_pending(today))
        events = (*members.notices, *pending)
        if needs == "rating":
            _require_ratings(pool, places)
            message = "The model prices from ratings, so the names were not adjusted to the index's quotes."
            notices = (Notice("index_not_adjusted", message),) if index and index.index.quotes else ()
            return cls(pool, (*notices, *events), credits, places, None, np.inf, defaults)
        horizon = float(credits.horizons[places].min(initial=np.inf))
        if index is not None:
            pool, horizon = replace(pool, curves=index.adjustment.apply(pool.curves)), min(horizon, index.horizon)
        return cls(pool, (*credits.dropped(places.tolist()), *events), credits, places, index, horizon, defaults)

    @property
    def is_adjusted(self) -> bool:
        return self.index is not None and self.index.is_adjusted

    def require(self, horizon: float) -> None:
        """Fail, naming every credit and tenor, if a quote needed for `horizon` years could not be fitted."""
        if horizon > self.horizon:
            if self.index is not None:
                self.index.require(self.credits, self.places, horizon)
            self.credits.require(self.places, horizon)

    def own_shifts(self, shifts: Sequence[SurvivalCurves]) -> list[SurvivalCurves]:
        """From shifts of the credits' curves to those of the pool's. A frozen adjustment scales them as it does the
        hazard rates themselves."""
        own = [shift.take(self.places) for shift in shifts]
        return [self.index.adjustment.apply(each) for each in own] if self.index else own


def _require_ratings(pool: Pool, places: IntArray) -> None:
    members = zip(places, pool.names, pool.ratings, strict=True)
    if unrated := {place: name for place, name, rating in members if rating is None}:
        faults = [Fault(f"market.credits[{place}].rating", f"{name} needs a rating") for place, name in unrated.items()]
        raise PricingError(
            "rating_required", f"the model needs a rating for {', '.join(unrated.values())}", faults=faults
        )
