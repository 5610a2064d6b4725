"""The affine Markov chain's and the structural model's own figures."""

from collections.abc import Sequence
from functools import partial

from app.reports.catalogue import Offers, charts_for
from app.reports.charts.trades import bars_of
from app.reports.labels import labels_of, sided_labels_of, words
from app.reports.pictures import TIME, Axis, Bars, HeatMap, Lines, Picture, Series
from app.reports.thinning import first_of
from app.reports.units import BASIS_POINTS, MONEY, PER_YEAR, PERCENT, YEARS, Unit
from app.running.run import Subject
from schemas.markov_chain import ChainPathsAnswer, ChainTrancheSensitivities, JointDefaultsAnswer, RatingCurvesAnswer
from schemas.structural import StructuralNamesAnswer

_SPREAD = Axis("Spread", BASIS_POINTS, logarithmic=True)
_DEFAULT_PROBABILITY = Axis("Default probability", PERCENT)
_MAX_PATHS = 4


@charts_for("markov_chain_curves")
def _rating_curves(subject: Subject) -> Offers:
    answer: RatingCurvesAnswer = subject.answer

    def describe(title: str, **axes: Axis) -> Picture:
        panels = [
            Lines(TIME, axis, [Series(curve.rating, answer.years, getattr(curve, field)) for curve in answer.curves])
            for field, axis in axes.items()
        ]
        return Picture(title, panels)

    density = Axis("Default density", PER_YEAR)
    yield "spreads", partial(describe, "Credit spreads by rating", credit_spread_bp=_SPREAD)
    yield (
        "defaults",
        partial(describe, "Defaults by rating", default_probability=_DEFAULT_PROBABILITY, default_density=density),
    )


@charts_for("markov_chain_joint_defaults")
def _joint_defaults(subject: Subject) -> Offers:
    answer: JointDefaultsAnswer = subject.answer

    def densities() -> Picture:
        colour = Axis("Density", Unit("a year squared"), logarithmic=True)
        panels = []
        for pair in answer.pairs:
            first, second = (Axis(f"Default of the {rating} name", YEARS) for rating in pair.ratings)
            panels.append(HeatMap(second, first, colour, answer.years, answer.years, pair.joint_density))
        return Picture("Joint density of two default times", panels)

    def correlations() -> Picture:
        pairs = zip(labels_of(answer.pairs), answer.pairs, strict=True)
        series = [Series(label, answer.years, pair.default_correlation) for label, pair in pairs]
        return Picture("Default correlation", [Lines(TIME, Axis("Correlation", PERCENT), series)])

    yield "joint-density", densities
    yield "default-correlation", correlations


@charts_for("markov_chain_paths")
def _paths(subject: Subject) -> Offers:
    answer: ChainPathsAnswer = subject.answer
    paths = {f"Path {number}": path for number, path in enumerate(answer.paths[:_MAX_PATHS], start=1)}
    note = first_of(_MAX_PATHS, len(answer.paths), "paths")

    def spreads() -> Picture:
        panels = []
        for title, path in paths.items():
            series = [Series(rating, answer.years, values) for rating, values in path.spreads_bp.items()]
            panels.append(Lines(TIME, _SPREAD, series, title=title))
        return Picture("Spread paths by rating", panels, note)

    def names() -> Picture:
        panels = []
        for title, path in paths.items():
            series = [
                Series(f"Name {number}, first {name.ratings[0]}", answer.years, name.spreads_bp)
                for number, name in enumerate(path.names, start=1)
            ]
            panels.append(Lines(TIME, _SPREAD, series, title=title))
        return Picture("Spread paths of names as they migrate; a line ends at default", panels, note)

    def factors() -> Picture:
        axes = {
            "diffusion": Axis("Diffusion factor (mean 1)"),
            "cluster": Axis("Cluster factor (mean 1)"),
            "clock": Axis("The ratings' clock", YEARS),
            "short_rate": Axis("Short rate", PERCENT),
        }
        panels = [
            Lines(TIME, axis, [Series(title, answer.years, getattr(path, field)) for title, path in paths.items()])
            for field, axis in axes.items()
        ]
        return Picture("The factors", panels, note)

    yield "spread-paths", spreads
    if answer.paths[0].names:
        yield "name-paths", names
    yield "factors", factors


@charts_for("markov_chain_sensitivities")
def _sensitivities(subject: Subject) -> Offers:
    tranches: Sequence[ChainTrancheSensitivities] = subject.answer.tranches

    def describe(field: str) -> Picture:
        panels = []
        for title, tranche in zip(sided_labels_of(tranches), tranches, strict=True):
            changes = getattr(tranche, field)
            values = [("", [change.pv for change in changes.values()])]
            panels.append(Bars(Axis("Change in value, for +1", MONEY), list(changes), values, title=title))
        return Picture(words(field), panels)

    for field in ("deltas", "parameters"):
        if getattr(tranches[0], field):
            yield field, partial(describe, field)


@charts_for("structural_names")
def _structural_names(subject: Subject) -> Offers:
    answer: StructuralNamesAnswer = subject.answer

    def distances() -> Picture:
        names = sorted(answer.names, key=lambda name: -name.par_spread_bp)
        return Picture(
            "Distance to default, nearest first", [bars_of(names, "Standard deviations", "distance_to_default")]
        )

    def probabilities() -> Picture:
        kinds = {
            "Barrier always watched": "first_passage_probability",
            "Watched on monitoring dates": "default_probability",
            "Looked at only at the horizon": "merton_probability",
        }
        panels = []
        for name in answer.names[:4]:
            curves = {label: getattr(name, field) for label, field in kinds.items() if getattr(name, field)}
            series = [Series(label, answer.years, curve, "marked") for label, curve in curves.items()]
            panels.append(Lines(TIME, _DEFAULT_PROBABILITY, series, title=name.name))
        return Picture("Default probabilities", panels, first_of(4, len(answer.names), "names"))

    if answer.names:
        yield "distances", distances
        yield "defaults", probabilities
