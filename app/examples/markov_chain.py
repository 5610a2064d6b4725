"""A made-up rating scale, and Hurd and Kuznetsov's factors, as JSON."""

from app.examples.markets import Document
from pricing.models.markov_chain.scale import stylised_scale


def markov_chain(**changes: object) -> Document:
    scale = stylised_scale()
    return {
        "type": "affine_markov_chain",
        "ratings": list(scale.ratings),
        "generator": scale.generator.round(10).tolist(),
        "diffusion": {
            "initial": 1,
            "mean_reversion": 0.1,
            "variance_scale": 0.1,
            "rate_loading": 0.05,
            "clock_loading": 0.6,
        },
        "cluster": {"initial": 1, "jump_size": 3, "intensity": 0.3, "rate_loading": 0, "clock_loading": 1.2},
        "shock": {"jump_size": 3, "clock_loading": 0.2},
        **changes,
    }
