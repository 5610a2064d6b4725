"""What a pool may lose, how concentrated it is, and the dynamic models' views of its names."""

from typing import Any

from app.reports.labels import counted, labels_of, percent
from app.reports.summary import (
    MAX_ROWS,
    Figure,
    Listing,
    Parts,
    cell,
    cells,
    figure,
    listing,
    row_of,
    some_of,
    summary_for,
    trade_cells,
)
from app.reports.tables import Cell
from app.reports.units import BASIS_POINTS, PERCENT, unit_of
from app.running.run import Subject


@summary_for("loss_distribution")
def _distribution(subject: Subject) -> Parts:
    def figures(horizon: Any) -> dict[str, Cell | None]:
        tail = sorted(horizon.loss.tail, key=lambda each: each.level)[-2:]
        return {
            "Expected loss": cell(horizon.loss, "mean", ("loss",)),
            "Standard deviation": cell(horizon.loss, "standard_deviation", ("loss",)),
            **{f"{percent(each.level)} quantile": cell(each, "quantile", ("loss",)) for each in tail},
            "Expected defaults": cell(horizon.defaults, "mean", ("defaults",)),
        }

    horizons = sorted(subject.answer.horizons, key=lambda each: each.years)
    for label, found in figures(horizons[-1]).items():
        yield found and Figure(label, found, f"by {horizons[-1].horizon}")
    if len(horizons) > 1:
        rows = [row_of({"Horizon": str(each.horizon), **figures(each)}) for each in horizons[:MAX_ROWS]]
        yield Listing("The pool's loss", rows, some_of(len(rows), len(horizons)))


@summary_for("concentration")
def _concentration(subject: Subject) -> Parts:
    answer = subject.answer
    pool = answer.basket
    yield figure(pool.names.by_notional, "effective_number", "Effective names", f"of {len(pool.names.weights):,}")
    yield figure(pool, "expected_loss", note=f"by {answer.horizon}")
    yield figure(pool.sectors and pool.sectors.by_notional, "effective_number", "Effective sectors")
    yield figure(pool, "average_correlation")
    yield figure(answer.comparison, "overlap", "Overlap with the reference")
    for part, first in (("names", "Name"), ("sectors", "Sector")):
        shares = sorted(
            getattr(getattr(pool, part), "weights", ()),
            key=lambda each: -(each.expected_loss_weight or each.notional_weight),
        )
        headed = {"notional_weight": "Share of notional", "expected_loss_weight": "Share of expected loss"}
        yield listing(f"The {part} with most expected loss", first, shares, **headed)


def _last(record: Any, name: str) -> Cell | None:
    values = getattr(record, name)
    return Cell(values[-1], unit_of(record, name)) if values and values[-1] is not None else None


def _by(answer: Any) -> str:
    return f"by {answer.years[-1]:.3g} years"


@summary_for("markov_chain_curves")
def _rating_curves(subject: Subject) -> Parts:
    answer = subject.answer
    for curve in (answer.curves[0], answer.curves[-1])[: len(answer.curves)]:
        found = _last(curve, "default_probability")
        yield found and Figure(f"Default probability of {curve.rating}", found, _by(answer))
    headed = {"Default probability": "default_probability", "Credit spread": "credit_spread_bp"}
    rows = [
        row_of({"Rating": curve.rating, **{text: _last(curve, name) for text, name in headed.items()}})
        for curve in answer.curves
    ]
    yield Listing(f"Each rating, {_by(answer)}", rows)


@summary_for("markov_chain_joint_defaults")
def _joint_defaults(subject: Subject) -> Parts:
    answer, pairs = subject.answer, subject.answer.pairs[:MAX_ROWS]
    rows = [
        row_of(
            {
                "Ratings": label,
                "Default correlation": _last(pair, "default_correlation"),
                "Chance that both default": Cell(pair.joint_probability[-1][-1], PERCENT),
            }
        )
        for label, pair in zip(labels_of(pairs), pairs, strict=True)
    ]
    first, *figures = rows[0].items()
    yield from (Figure(label, found, f"{first[1].value}, {_by(answer)}") for label, found in figures)
    if len(rows) > 1:
        yield Listing(f"Each pair, {_by(answer)}", rows, some_of(len(rows), len(answer.pairs)))


@summary_for("markov_chain_paths")
def _paths(subject: Subject) -> Parts:
    answer, paths = subject.answer, subject.answer.paths
    yield Figure("Paths", Cell(len(paths)), f"of {counted(len(answer.years) - 1, 'step')}, {_by(answer)}")
    if names := [name for path in paths for name in path.names]:
        defaulted = sum(name.spreads_bp[-1] is None for name in names)
        yield Figure("Names that defaulted", Cell(f"{defaulted:,} of {len(names):,}"), "over all paths")
    rows = []
    for rating, first in paths[0].spreads_bp.items():
        spreads = [value for path in paths for value in path.spreads_bp[rating] if value is not None]
        ends = {"Today": first[0], "Lowest": min(spreads), "Highest": max(spreads)} if spreads else {}
        rows.append(row_of({"Rating": rating, **{text: Cell(value, BASIS_POINTS) for text, value in ends.items()}}))
    yield Listing("Spreads on the paths", rows)


@summary_for("markov_chain_sensitivities")
def _chain_sensitivities(subject: Subject) -> Parts:
    tranches = subject.answer.tranches
    first = tranches[0]
    yield figure(first.value, "par_spread_bp", note=first.trade)
    for name, change in first.deltas.items():
        yield figure(change, "pv", f"Delta to {name}", f"{first.side} {first.trade}, for +1")
    rows = [
        trade_cells(each)
        | cells(each.value, par_spread_bp="Par spread", pv="Value")
        | row_of({f"Delta to {name}, for +1": cell(change, "pv") for name, change in each.deltas.items()})
        for each in tranches[:MAX_ROWS]
    ]
    yield Listing("Trades", rows, some_of(len(rows), len(tranches)))


@summary_for("structural_names")
def _structural_names(subject: Subject) -> Parts:
    answer = subject.answer
    names = sorted(answer.names, key=lambda each: -each.par_spread_bp)
    loss = _last(answer, "expected_loss")
    yield loss and Figure("The pool's expected loss", loss, _by(answer))
    for name in names[:1]:
        yield figure(name, "distance_to_default", "Widest name's distance to default", f"{name.name}, in deviations")
    yield listing("The widest names", "Name", names, "par_spread_bp", "distance_to_default")
