"""`python -m tests.search.chart` runs the whole search, prints its figures and draws docs/images/errors.png."""

import logging
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from tests.conftest import open_client
from tests.search.bounds import DEALS, ERRORS, findings
from tests.search.coverage import CASES, scores

_LEAST = 1e-12  # a smaller error is drawn here
_PANELS = {"protection_leg": "Protection leg, as a fraction of the tranche", "annuity": "Annuity, in years"}
_KINDS = ((False, "#1f5f9e", "Against a far finer setting"), (True, "#d9730d", "Against an independent method"))


def draw(found, deals):
    figure = Figure(figsize=(9, 4.6), layout="constrained")
    for axes, (name, title) in zip(figure.subplots(1, 2), _PANELS.items(), strict=True):
        for independent, colour, label in _KINDS:
            chosen = [each for each in found if each.figure == name and each.independent == independent and each.stated]
            stated, true = np.array([(each.stated, each.true) for each in chosen]).T.clip(_LEAST)
            axes.loglog(stated, true, ".", markersize=2.5, alpha=0.5, color=colour, label=label)
        ends = axes.get_xlim()
        axes.plot(ends, ends, color="#b5303c", linewidth=1, label="Above this line a bound would be false")
        axes.set(title=title, xlabel="Stated bound", ylabel="True error")
        axes.spines[["top", "right"]].set_visible(False)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3, markerscale=4, frameon=False)
    figure.suptitle(f"True against stated error, for each trade of {deals:,} random deals")
    figure.savefig(Path(__file__).parents[2] / "docs" / "images" / "errors.png", dpi=110)


def main():
    with tempfile.TemporaryDirectory() as folder, open_client(folder, max_direct_seconds=86_400) as client:
        logging.disable(logging.INFO)
        deals = [found for seed in range(DEALS) if (found := findings(client, seed)) is not None]
        found = [each for deal in deals for each in deal]
        draw(found, len(deals))
        print(f"{len(deals)} deals, {sum(deal[0].independent for deal in deals)} by an independent method")
        for name in ERRORS:
            ratios = [each.true / (each.stated + each.rounding) for each in found if each.figure == name]
            print(f"{name}: {len(ratios)} figures; true over stated is at most {max(ratios):.2f}")
        bounds = np.array([each.stated for each in found if each.figure == "protection_leg"])
        print(f"Bounds under 1bp: {np.mean(bounds < 1e-4):.1%}; the median is {1e4 * np.median(bounds):.2g}bp")
        for case in CASES:
            print(f"{case}: {np.mean(np.abs(scores(client, case)) < 1.96):.1%}", flush=True)


if __name__ == "__main__":
    main()
