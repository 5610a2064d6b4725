"""What a pool may lose, and where its risk is concentrated."""

from functools import partial
from itertools import accumulate

from app.reports.catalogue import Offers, charts_for
from app.reports.charts.trades import bars_of
from app.reports.labels import percent
from app.reports.pictures import Axis, Lines, Picture, Series
from app.reports.units import NAMES, PERCENT
from app.running.run import Subject
from schemas.concentration import Breakdown
from schemas.loss_distributions import DiscreteDistribution, HorizonDistribution

_LOSS = Axis("Loss of the pool", PERCENT)
_MAX_BARS = 200
_SMALLEST_TAIL = 1e-6  # of probability; below it there may be only numerical error
_HIDDEN_TAIL = 5e-4  # which would squeeze the rest of a histogram into a corner


@charts_for("loss_distribution")
def _distributions(subject: Subject) -> Offers:
    horizons = subject.answer.horizons
    yield "loss-distribution", partial(_histograms, horizons, "loss", "Loss distribution", _LOSS)
    yield "tail", partial(_tails, horizons)
    if all(horizon.defaults for horizon in horizons):  # a model may be unable to count them
        yield "defaults", partial(_histograms, horizons, "defaults", "Number of defaults", Axis("Defaults", NAMES))


def _beyond(distribution: DiscreteDistribution) -> list[float]:
    """The probability of more than each value."""
    return list(accumulate(reversed(distribution.probabilities[1:]), initial=0.0))[::-1]


def _histograms(horizons: list[HorizonDistribution], field: str, title: str, axis: Axis) -> Picture:
    panels, notes = [], set()
    for horizon in horizons:
        distribution: DiscreteDistribution = getattr(horizon, field)
        values = distribution.values
        step = values[1] if len(values) > 1 else 0.01
        furthest = max((figure.quantile for figure in distribution.tail), default=0.0)
        pairs = zip(values, _beyond(distribution), strict=True)
        count = min(len(values), 2 + sum(value < furthest or abs(tail) > _HIDDEN_TAIL for value, tail in pairs))
        width = -(-count // _MAX_BARS)
        starts = range(0, count, width)
        heights = [sum(distribution.probabilities[start : start + width]) for start in starts]
        edges = [(start - 0.5) * step for start in (*starts, starts[-1] + width)]
        highest = sorted(distribution.tail, key=lambda figure: figure.level)
        marks = [(f"{percent(figure.level)} quantile", figure.quantile) for figure in highest[-3:]]
        series = [Series("", edges, heights, "histogram")]
        panels.append(Lines(axis, Axis("Probability", PERCENT), series, marks, f"By {horizon.horizon}"))
        if count < len(values):
            notes.add(f"The last {percent(_HIDDEN_TAIL)} of probability may lie off the axis.")
        if width > 1:
            notes.add("Neighbouring values share a bar.")
    return Picture(title, panels, " ".join(sorted(notes)))


def _tails(horizons: list[HorizonDistribution]) -> Picture:
    series = []
    for horizon in horizons:
        tails = [tail if tail > _SMALLEST_TAIL else None for tail in _beyond(horizon.loss)]
        series.append(Series(f"By {horizon.horizon}", horizon.loss.values, tails))
    axis = Axis("Probability of a greater loss", PERCENT, logarithmic=True)
    return Picture("The tail of the loss distribution", [Lines(_LOSS, axis, series)])


@charts_for("concentration")
def _concentration(subject: Subject) -> Offers:
    for part in ("sectors", "ratings", "names"):
        breakdown = getattr(subject.answer.basket, part)
        if breakdown and len(breakdown.weights) > (part != "names"):  # one sector or rating is no breakdown
            yield part, partial(_weights, part, breakdown)


def _weights(part: str, breakdown: Breakdown) -> Picture:
    shares = sorted(breakdown.weights, key=lambda share: -(share.expected_loss_weight or share.notional_weight))
    bars = bars_of(shares, "Share", "notional_weight", "expected_loss_weight")
    return Picture(f"The basket's {part}, largest expected loss first", [bars])
