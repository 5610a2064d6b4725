"""What a fit of weighted scenarios must meet, and what to say when it cannot."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from app.calibrations.calibrator import Target
from app.calibrations.quote_fits import repriced
from app.market.quotes import quote_term
from app.market.tranche_quotes import QuotedIndex, read_quote
from app.resolve.deal import Deal
from pricing.calibration.bounds.programs import find_conflict
from pricing.calibration.implied.fitting import Conditions, FittedWeights
from pricing.calibration.quotes import TrancheQuotes
from pricing.errors import Fault, Notice, PricingError
from pricing.legs.restrike import restrike
from pricing.models.conditional.model import ConditionalModel
from pricing.products.contracts import Tranche
from schemas.calibrations import QuoteFit
from schemas.fits.implied import ImpliedCopulaFit, ScenarioFit
from schemas.recovery import FixedRecovery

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
    target: Target
    indices: list[QuotedIndex]
    deals: list[Deal]  # of every pool involved
    groups: list[Quoted]
    targets: list[tuple[TrancheQuotes, list[int]]]  # with their places in the request

    @classmethod
    def of(cls, fit: ScenarioFit, target: Target) -> "FitConditions":
        indices = target.indices()
        deals, groups = [target.deal(index) for index in indices], []
        for index in indices:
            places = range(len(index.quotes))
            labels = [f"{index.name} {index.quotes.label(place)}" for place in places]
            conditions = Conditions(index.quotes, fit.penalty, fit.within_bid_ask)
            groups.append(Quoted(conditions, [index.field(place) for place in places], labels))
            if isinstance(fit, ImpliedCopulaFit) and fit.index_fit == "quotes" and (own := _own_quotes(fit, index)):
                groups.append(own)
        targets = []
        for deal, places_given, quotes in _read_targets(fit, target):
            conditions = Conditions(quotes, fit.targets[places_given[0]].penalty, fit.within_bid_ask)
            labels = [f"the target {quotes.label(place)}" for place in range(len(quotes))]
            groups.append(Quoted(conditions, [f"model.targets[{place}]" for place in places_given], labels))
            deals.append(deal)
            targets.append((quotes, places_given))
        return cls(fit, target, indices, deals, groups, targets)

    @property
    def listed(self) -> list[Conditions]:
        return [group.conditions for group in self.groups]

    @property
    def horizon(self) -> float:
        """The first index's first quoted maturity."""
        return float(self.indices[0].quotes.layers.maturities.min())

    def repriced(self, model: ConditionalModel) -> list[QuoteFit]:
        """Each index's tranche quotes, then its own. Whatever is missed is also a warning."""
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
        if missed:
            message = f"These settings do not hold every quote exactly. As upfronts, it misses {', '.join(missed)}."
            self.target.context.warn(Notice("quotes_missed", message))
        return entries

    def refuse_conflict(self) -> None:
        """Raise if some index's exact quotes are beyond every model, or beyond every model with fixed recoveries."""
        fit, free = self.fit, isinstance(self.fit, ImpliedCopulaFit) and self.fit.index_fit == "none"
        for index in self.indices if fit.penalty is None else ():
            group = next(group for group in self.groups if group.conditions.quotes is index.quotes)
            parts = [group] if free or (own := _own_quotes(fit, index)) is None else [group, own]
            fields, labels = [f for part in parts for f in part.fields], [x for part in parts for x in part.labels]
            sets, pool = [part.conditions.quotes for part in parts], index.quotes.pool
            given = [q if fit.within_bid_ask else replace(q, bid=None, ask=None) for s in sets for q in s.quotes]
            quotes = replace(index.quotes, tranches=tuple(t for s in sets for t in s.tranches), quotes=tuple(given))
            causes = {1.0: "No loss process gives these quotes together"}
            if fit.recovery is None or isinstance(fit.recovery, FixedRecovery):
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
        if deeper_losses and (fit.recovery is None or fit.recovery.type != "factor_linked"):
            steps.append("use a `factor_linked` recovery")
        if richer:
            steps.append("use more `scenarios` or `period_ends`, or a wider prior")
        return f"Try one of these: {'; '.join(steps)}."


def _own_quotes(fit: ScenarioFit, index: QuotedIndex) -> Quoted | None:
    """The index's own quotes, up to the first that reaches the last tranche's maturity. None if it has none."""
    own, listed = index.index_quotes(), index.market.index(index.name).document.quotes or []
    maturities = np.array([tranche.schedule.maturity for tranche in own.tranches])
    last = maturities[maturities > index.quotes.layers.maturities.max() - 0.1].min(initial=np.inf)
    if not (places := (maturities <= last).nonzero()[0].tolist()):
        return None
    labels = [f"{index.name} at {quote_term(listed[place])}" for place in places]
    return Quoted(Conditions(own.select(places), fit.penalty), [f"{index.path}.quotes[{at}]" for at in places], labels)


def _read_targets(fit: ScenarioFit, target: Target) -> list[tuple[Deal, list[int], TrancheQuotes]]:
    """Targets with one basket and one penalty share their work."""
    alike: dict[tuple[str, float | None], list[int]] = defaultdict(list)
    for place, given in enumerate(fit.targets):
        alike[repr(given.basket), given.penalty].append(place)
    read = []
    for places in alike.values():
        place, tranches = places[0], []
        try:
            basket = target.context.basket(fit.targets[place].basket)
            deal = Deal.of(target.context, target.market, basket, target.conventions)
            for place in places:
                given = fit.targets[place]
                tranches.append(Tranche(given.attachment, given.detachment, deal.schedule(given.maturity)))
                if not restrike(deal.pool, tranches[-1:]).alive[0]:
                    raise PricingError("tranche_used_up", "Past defaults have used up this tranche; remove it")
        except PricingError as error:
            raise error.within(f"model.targets[{place}]") from None
        quotes = tuple(read_quote(fit.targets[place]) for place in places)
        read.append((deal, places, TrancheQuotes(deal.pool, target.market.discount, tuple(tranches), quotes)))
    return read
