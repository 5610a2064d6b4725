"""A simulated cash account, and the prices at which it was unwound."""

from app.reports.catalogue import Offers, charts_for
from app.reports.labels import words
from app.reports.pictures import Axis, HeatMap, Lines, Panel, Picture, Series
from app.reports.units import MONEY, PERCENT, POINTS
from app.running.run import Subject
from schemas.simulations import AccountFigures, SimulationAnswer, UnwindReport

_FACTOR, _VALUE = Axis("Multiple of the hazard rates"), Axis("Value to the buyer", POINTS)


@charts_for("simulation")
def _simulation(subject: Subject) -> Offers:
    answer: SimulationAnswer = subject.answer
    yield "profit-and-loss", lambda: Picture(f"Profit and loss by {answer.horizon}", [_histogram(answer)])
    if unwind := answer.unwind:
        yield "unwind-methods", lambda: _methods(unwind)
        if unwind.surfaces:
            yield "price-surfaces", lambda: _surfaces(unwind)


def _histogram(account: AccountFigures, title: str = "") -> Lines:
    figures = {"95% VaR": account.var_95, "99% VaR": account.var_99, "Mean": account.mean}
    marks = list(figures.items())
    # Empty bins are gaps, so that the rare outcomes that make the VaR can be seen on a logarithmic scale.
    heights = [probability or None for probability in account.histogram.probabilities]
    series = [Series("", account.histogram.edges, heights, "histogram")]
    return Lines(Axis("Cash account", MONEY), Axis("Probability", PERCENT, logarithmic=True), series, marks, title)


def _methods(unwind: UnwindReport) -> Picture:
    unwound = [_histogram(account, f"Unwound: {words(account.method).lower()}") for account in unwind.methods]
    return Picture("Profit and loss, held and unwound", [_histogram(unwind.held, "Held"), *unwound])


def _surfaces(unwind: UnwindReport) -> Picture:
    factors, correlations = unwind.spread_factors, unwind.correlations
    step = -(-len(unwind.surfaces) // 6)
    shown = [(f"After {each.defaults} default{'s' * (each.defaults != 1)}", each) for each in unwind.surfaces[::step]]
    panels: list[Panel]
    if correlations and len(correlations) > 1 and len(factors) > 1:
        across = Axis("Correlation", PERCENT)
        panels = [HeatMap(across, _FACTOR, _VALUE, correlations, factors, each.values, name) for name, each in shown]
    elif correlations and len(correlations) > 1:
        series = [Series(name, correlations, each.values[0], "marked") for name, each in shown]
        panels = [Lines(Axis("Correlation", PERCENT), _VALUE, series)]
    else:
        series = [Series(name, factors, [row[0] for row in each.values], "marked") for name, each in shown]
        panels = [Lines(_FACTOR, _VALUE, series)]
    note = f"{len(shown)} of {len(unwind.surfaces)} surfaces." if step > 1 else ""
    return Picture("The tranche's price at the horizon", panels, note)
