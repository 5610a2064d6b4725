"""Base correlations from tranche quotes: each maturity by itself, from the equity upward."""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from pricing.calibration.quoted_index import QuotedIndex
from pricing.calibration.quotes import TrancheQuotes
from pricing.calibration.result import Calibration, repriced
from pricing.calibration.suspects import likeliest_wrong
from pricing.errors import Fault, Notice, PricingError
from pricing.models.base_correlation.base_tranches import BaseLosses, BaseTranches, GaussianEngine, Observed
from pricing.models.base_correlation.model import BaseCorrelationModel
from pricing.models.base_correlation.skew import SAME_STRIKE, Skew, SkewPoint
from pricing.numerics.roots import falling_root

_TOLERANCE = 5e-11  # of upfront
_CLOSE_ENOUGH = 1e-8  # of upfront: a quote this near the end of its range has that end's correlation
_REPRICED = 1e-6  # of upfront
_FAR = 5e-4  # of upfront: a smaller miss of the top tranche is no sign of a wrong quote
_FIRST_GUESS, _FIRST_STEP = 0.25, 0.05
_USUAL_RISE = 0.15  # from one quoted strike to the next, as a share of the way to 1
_BASIS = (
    "Check the index basis: the tranches share out the pool's expected loss, so the index's `quotes` must be at the "
    "level that theirs assume."
)
_RECOVERY = (
    'Or use random recovery, "recovery": {"type": "factor_linked"}, which keeps that expected loss but moves more of '
    "it to the top of the capital structure."
)


def calibrate_base_correlation(
    index: QuotedIndex, engine: GaussianEngine | None = None
) -> Calibration[BaseCorrelationModel, None]:
    """One correlation for each quoted detachment below 100% and each maturity, so that those quotes reprice."""
    engine, quotes = engine or GaussianEngine(), index.quotes
    notices = list(index.check(engine.copula(0.0)))
    given = [index.index.tranche_quotes[position] for position in index.positions]
    points = tuple(
        SkewPoint(given[at].detachment, correlation, quotes.tranches[at].schedule.maturity, given[at].maturity)
        for at, correlation in bootstrap_skew(quotes, engine.on(quotes.pool), index.field).items()
    )
    if not points:
        message = "A tranche that detaches at 100% implies no correlation; quote one that detaches below"
        raise PricingError("no_quotes", message, index.field(0))
    model = BaseCorrelationModel(Skew(points, conventions=index.conventions), engine)
    fits = repriced(model, index.name, quotes)
    for place, (entry, quote) in enumerate(zip(fits, quotes.quotes, strict=True)):
        if entry.detachment == 1.0 and abs(entry.upfront_miss) > _REPRICED and not entry.within_bid_ask:
            message = (
                f"The tranche {quotes.label(place)} has no correlation of its own: the pool's expected loss and the "
                f"tranches below give it {quote.show(entry.model_value)}, against its quote of "
                f"{quote.show(quote.value)}."
            )
            ladder = next(ladder for ladder in _ladders(quotes) if place in ladder)
            far = abs(entry.upfront_miss) > _FAR
            suspect = _suspect(quotes, engine.on(quotes.pool), ladder, place, index.field) if far else None
            message = f"{suspect.message}. {message}" if suspect else f"{message} Check the index basis."
            notices.append(Notice("quote_missed", message))
    return Calibration(
        model, fits, None, (*notices, *model.diagnose(quotes.pool, quotes.discount, quotes.tranches).notices)
    )


def bootstrap_skew(quotes: TrancheQuotes, bases: BaseTranches, field: Callable[[int], str]) -> dict[int, float]:
    """The correlation at each quote's detachment below 100%, by its place; in order of maturity, then of strike.

    `field` gives the path to blame for a quote.
    """
    ladders = _ladders(quotes)
    if faults := [fault for ladder in ladders for fault in _breaks(quotes, ladder, field)]:
        message = "; ".join(fault.message for fault in faults)
        remedy = "base correlation needs tranches that follow each other from the equity up"
        raise PricingError("tranches_not_adjacent", f"{message}: {remedy}", faults=faults)
    correlations: dict[int, float] = {}
    for ladder in ladders:
        rungs = quotes.select(ladder)
        below, guess = bases.at(0.0, 0.0, Observed(rungs.plan.times)), _FIRST_GUESS
        for rung, place in enumerate(ladder):
            step, whole = _Step(rungs, rung, bases, below), quotes.tranches[place].detachment == 1.0
            if whole and not step.beyond_reach:
                continue
            if (found := step.solve(guess)) is None:
                faults += filter(
                    None, [_suspect(quotes, bases, ladder, place, field), Fault(field(place), step.refusal())]
                )
                if bases.feels_correlation(step.strike):
                    break  # the tranches above depend on this one's correlation
                found = guess
            if not whole:
                correlations[place] = found
            below, guess = step.base(found), found + _USUAL_RISE * (1.0 - found)
    if faults:
        remedy = _BASIS if not bases.engine.recovery.is_per_default else f"{_BASIS} {_RECOVERY}"
        raise PricingError("unreachable_quote", ". ".join([*(f.message for f in faults), remedy]), faults=faults)
    return correlations


class _Step:
    """One quote, given the base tranche below it."""

    def __init__(self, quotes: TrancheQuotes, place: int, bases: BaseTranches, below: BaseLosses) -> None:
        self.quotes, self.place, self.bases, self.below = quotes, place, bases, below
        self.quote, self.strike = quotes.quotes[place], float(quotes.layers.detachments[place])
        self.beyond_reach = quotes.layers.attachments[place] >= bases.largest_loss * (1.0 - 1e-12)

    def base(self, correlation: float) -> BaseLosses:
        layers = self.quotes.layers
        return self.bases.at(
            self.strike, correlation, Observed(self.quotes.plan.times, layers.write_down, layers.for_legs)
        )

    def legs(self, correlation: float) -> tuple[float, float, float]:
        base, weights, place = self.base(correlation), self.quotes.weights, self.place
        width = self.quotes.layers.widths[place]
        loss, written = (base.loss - self.below.loss) / width, (base.write_down - self.below.write_down) / width
        protection = weights.protection_legs(loss)[place]
        annuity = weights.annuities(loss, written)[place]
        return float(protection), float(annuity), float(weights.settlement_discount[place])

    def miss(self, correlation: float) -> float:
        return self.quote.miss(*self.legs(correlation))

    def solve(self, guess: float) -> float | None:
        if not self.bases.feels_correlation(self.strike) and abs(self.miss(guess)) <= _CLOSE_ENOUGH:
            return guess
        if (root := falling_root(self.miss, guess, _FIRST_STEP, (0.0, 1.0), _TOLERANCE)) is not None:
            return root
        if self.miss(0.0) < 0.0 < self.miss(1.0):  # high up, correlation can act through the write-down alone
            return falling_root(lambda at: -self.miss(at), guess, _FIRST_STEP, (0.0, 1.0), _TOLERANCE)
        return next((end for end in (0.0, 1.0) if abs(self.miss(end)) <= _CLOSE_ENOUGH), None)

    def refusal(self) -> str:
        quote, largest = self.quote, float(self.bases.original(np.array(self.bases.largest_loss)))
        low, high = (quote.show(round(at, 9) + 0.0) for at in sorted(quote.read(*self.legs(end)) for end in (0.0, 1.0)))
        reach = f"the reachable range is {low} to {high}"
        if not self.bases.feels_correlation(self.strike):
            reach += f", since the pool cannot lose more than {100 * largest:.6g}%"
        tranche, side = self.quotes.label(self.place), "dear" if self.miss(0.0) < 0 else "cheap"
        quoted = quote.show(quote.value)
        return f"Protection on the tranche {tranche} is too {side} at {quoted} for any correlation; {reach}"


def _suspect(
    quotes: TrancheQuotes, bases: BaseTranches, ladder: list[int], failing: int, field: Callable[[int], str]
) -> Fault | None:
    if (found := likeliest_wrong(quotes.select(ladder), bases, ladder.index(failing))) is None:
        return None
    place = ladder[found.place]
    quote = quotes.quotes[place]
    message = (
        f"The likeliest wrong quote is {quotes.label(place)}, at {quote.show(quote.value)}: the others lie on a smooth "
        f"skew that puts it near {quote.show(float(f'{found.value:.3g}'))}"
    )
    if found.runner_up is not None:
        message += f". It could also be {quotes.label(ladder[found.runner_up])}"
    return Fault(field(place), message)


def _ladders(quotes: TrancheQuotes) -> list[list[int]]:
    layers = quotes.layers
    order = np.lexsort((layers.detachments, layers.attachments))
    return [order[layers.maturities[order] == maturity].tolist() for maturity in np.unique(layers.maturities)]


def _breaks(quotes: TrancheQuotes, ladder: list[int], field: Callable[[int], str]) -> Iterator[Fault]:
    if quotes.layers.attachments[ladder[0]] > SAME_STRIKE:
        message = f"There is a gap below the tranche {quotes.label(ladder[0])}, where the equity should be"
        yield Fault(field(ladder[0]), message)
    for lower, upper in pairwise(ladder):
        top, bottom = quotes.tranches[lower].detachment, quotes.tranches[upper].attachment
        pair = f"the tranches {quotes.label(lower)} and {quotes.label(upper)}"
        if bottom > top + SAME_STRIKE:
            yield Fault(field(upper), f"There is a gap from {100 * top:g}% to {100 * bottom:g}% between {pair}")
        elif bottom < top - SAME_STRIKE:
            end = min(top, quotes.tranches[upper].detachment)
            yield Fault(field(upper), f"There is an overlap from {100 * bottom:g}% to {100 * end:g}% between {pair}")
