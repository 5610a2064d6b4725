"""What a fit of weighted scenarios must meet, and what to say when it cannot."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pricing.calibration.bounds.programs import find_conflict
from pricing.calibration.implied.fitting import Conditions, FittedWeights
from pricing.calibration.implied.settings import ScenarioFit
from pricing.calibration.quoted_index import QuotedIndex, read_quote
from pricing.calibration.quotes import TrancheQuotes
from pricing.calibration.result import QuoteFit, repriced
from pricing.errors import Fault, Notice, PricingError, blaming
from pricing.legs.restrike import restrike
from pricing.market.basket_pool import BasketPool
from pricing.market.data import Basket
from pricing.market.market import Market
from pricing.models.conditional.model import ConditionalModel
from pricing.products.contracts import Tranche
from pricing.products.conventions import Conventions

_CLEAR = 3.0  # tolerances a quote, beyond which a conflict cannot be lost in the misses allowed


@dataclass(frozen=True, eq=False)
class Quoted:
    """Some conditions on one pool, with the field and the label of each."""

    conditions: Conditions
    fields: list[str]
    labels: list[str]


@dataclass(frozen=True, eq=False)
class FitConditions:
    fit: ScenarioFit
    indices: Sequence[QuotedIndex]
    pools: list[BasketPool]  # every one involved
    groups: list[Quoted]
    targets: list[tuple[TrancheQuotes, list[int]]]  # with their places among the fit's

    @classmethod
    def of(cls, fit: ScenarioFit, indices: Sequence[QuotedIndex]) -> "FitConditions":
        pools, groups = [index.pool for index in indices], []
        for index in indices:
            places = range(len(index.quotes))
            labels = [f"{index.name} {index.quotes.label(place)}" for place in places]
            conditions = Conditions(index.quotes, fit.penalty, fit.within_bid_ask)
            groups.append(Quoted(conditions, [index.field(place) for place in places], labels))
            if fit.index_quotes == "quotes" and (own := _own_quotes(fit, index)):
                groups.append(own)
        targets = []
        for pool, places_given, quotes in _read_targets(fit, indices[0].market, indices[0].conventions):
            conditions = Conditions(quotes, fit.targets[places_given[0]].penalty, fit.within_bid_ask)
            labels = [f"the target {quotes.label(place)}" for place in range(len(quotes))]
            groups.append(Quoted(conditions, [f"model.targets[{place}]" for place in places_given], labels))
            pools.append(pool)
            targets.append((quotes, places_given))
        return cls(fit, indices, pools, groups, targets)

    @property
    def listed(self) -> list[Conditions]:
        return [group.conditions for group in self.groups]

    @property
    def horizon(self) -> float:
        """The first index's first quoted maturity."""
        return float(self.indices[0].quotes.layers.maturities.min())

    def repriced(self, model: ConditionalModel) -> tuple[list[QuoteFit], list[Notice]]:
        """Each index's tranche quotes, then its own; and a warning of any that are missed."""
        entries, missed = [], []
        for index in self.indices:
            own, found = _own_quotes(self.fit, index), repriced(model, index.name, index.quotes)
            labels = [f"{index.name} {index.quotes.label(place)}" for place in range(len(found))]
            if own is not None:
                found, labels = found + repriced(model, index.name, own.conditions.quotes, "index"), labels + own.labels
            entries += found
            missed += [
                f"{label} by {100 * entry.upfront_miss:+.4f}%"
                for label, entry in zip(labels, found, strict=True)
                if abs(entry.upfront_miss) > self.fit.tolerance
                and not (self.fit.within_bid_ask and entry.within_bid_ask)
            ]
        message = f"These settings do not hold every quote exactly. As upfronts, it misses {', '.join(missed)}."
        return entries, [Notice("quotes_missed", message)] if missed else []

    def refuse_conflict(self) -> None:
        """Raise if some index's exact quotes are beyond every model, or beyond every model with fixed recoveries."""
        fit, free = self.fit, self.fit.index_quotes == "none"
        for index in self.indices if fit.penalty is None else ():
            group = next(group for group in self.groups if group.conditions.quotes is index.quotes)
            parts = [group] if free or (own := _own_quotes(fit, index)) is None else [group, own]
            fields, labels = [f for part in parts for f in part.fields], [x for part in parts for x in part.labels]
            sets, pool = [part.conditions.quotes for part in parts], index.quotes.pool
            given = [q if fit.within_bid_ask else replace(q, bid=None, ask=None) for s in sets for q in s.quotes]
            quotes = replace(index.quotes, tranches=tuple(t for s in sets for t in s.tranches), quotes=tuple(given))
            causes = {1.0: "No loss process gives these quotes together"}
            if fit.recovery.is_fixed:
                cap = pool.realised_loss + pool.factor * float(pool.losses.sum())
                causes.setdefault(cap, f"These quotes need losses above the {cap:.1%} that fixed recoveries allow")
            for cap, cause in causes.items():
                conflict = find_conflict(quotes, cap)
                if conflict is not None and conflict.size > _CLEAR * fit.tolerance * len(quotes):
                    moves = " and ".join(
                        f"{labels[place]} from {given[place].show(given[place].value)} to {given[place].show(value)}"
                        for place, value in conflict.changes.items()
                    )
                    named = ", ".join(labels[place] for place in conflict.places)
                    remedy = self._remedy(cap < 1.0, False)
                    message = f"{cause}: {named}. The smallest change that reconciles them moves {moves}. {remedy}"
                    faults = [Fault(fields[at], f"The quote of {labels[at]} is in conflict") for at in conflict.places]
                    raise PricingError("conflicting_quotes", message, faults=faults)

    def failure(self, fitted: FittedWeights) -> PricingError:
        """The closest fit's misses show which quotes pull against each other."""
        fields = [field for group in self.groups for field in group.fields]
        labels = [label for group in self.groups for label in group.labels]
        sizes = np.abs(fitted.exact)
        places = [
            place for place in (-sizes).argsort().tolist() if sizes[place] > max(self.fit.tolerance, 0.05 * sizes.max())
        ]
        misses = [f"{labels[place]} by {100 * fitted.exact[place]:+.4f}% of upfront" for place in places]
        kept = {"names": " and every name's curve", "pool": " and the pool's expected loss"}.get(
            fitted.scenarios.keeps, ""
        )
        message = (
            f"No weights meet these quotes{kept}. The closest miss {', '.join(misses)}. {self._remedy(True, True)}"
        )
        faults = [Fault(fields[at], f"The closest fit misses {miss}") for at, miss in zip(places, misses, strict=True)]
        return PricingError("conflicting_quotes", message, faults=faults)

    def _remedy(self, deeper_losses: bool, richer: bool) -> str:
        fit, steps = self.fit, ["check the quotes against the index's spread", "fit with a `penalty`, such as 1e6"]
        steps.append("give wider bids and asks" if fit.within_bid_ask else "fit `within_bid_ask`")
        if deeper_losses and fit.recovery.is_per_default:
            steps.append("use a `factor_linked` recovery")
        if richer:
            steps.append("use more `scenarios` or `period_ends`, or a wider prior")
        return f"Try one of these: {'; '.join(steps)}."


def _own_quotes(fit: ScenarioFit, index: QuotedIndex) -> Quoted | None:
    """The index's own quotes, up to the first that reaches the last tranche's maturity. None if it has none."""
    own = index.index_quotes()
    maturities = np.array([tranche.schedule.maturity for tranche in own.tranches])
    last = maturities[maturities > index.quotes.layers.maturities.max() - 0.1].min(initial=np.inf)
    if not (places := (maturities <= last).nonzero()[0].tolist()):
        return None
    labels = [f"{index.name} at {index.index.quotes[place].term}" for place in places]
    return Quoted(Conditions(own.select(places), fit.penalty), [f"{index.path}.quotes[{at}]" for at in places], labels)


def _read_targets(
    fit: ScenarioFit, market: Market, conventions: Conventions
) -> list[tuple[BasketPool, list[int], TrancheQuotes]]:
    """Targets with one basket and one penalty share their work."""
    alike: dict[tuple[Basket, float | None], list[int]] = defaultdict(list)
    for place, target in enumerate(fit.targets):
        alike[target.basket, target.penalty].append(place)
    read = []
    for (basket, _), places in alike.items():
        tranches = []
        for place in places:
            quote = fit.targets[place].quote
            with blaming(f"model.targets[{place}]"):
                schedule = market.schedule(quote.maturity, conventions)
                found = market.pool(basket, schedule.maturity)
                tranches.append(Tranche(quote.attachment, quote.detachment, schedule))
                if not restrike(found.pool, tranches[-1:]).alive[0]:
                    raise PricingError("tranche_used_up", "Past defaults have used up this tranche; remove it")
        quotes = tuple(read_quote(fit.targets[place].quote) for place in places)
        read.append((found, places, TrancheQuotes(found.pool, market.discount, tuple(tranches), quotes)))
    return read
