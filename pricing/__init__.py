"""Portfolio credit mathematics, usable as a plain library.

The names in `__all__` are the library's public interface; everything else may move between versions. Times are
ACT/365F years from the valuation date, and rates, strikes and spreads are fractions.
"""

from importlib import import_module
from typing import Any

# Loaded on first use, so that importing one small module does not load every model.
_HOMES = {
    "errors": ("PricingError",),
    "pool": ("Pool",),
    "dates.calendar": ("Calendar",),
    "curves.discount": ("DiscountCurve",),
    "curves.survival": ("SurvivalCurve", "SurvivalCurves"),
    "products.conventions": ("Conventions", "MARKET", "MID_PERIOD", "PERIOD_END", "CONTINUOUS"),
    "products.schedule": ("Schedule", "build_schedule"),
    "products.cds": ("cds_legs",),
    "legs.plan": ("Legs",),
    "products.contracts": ("Tranche", "NthToDefault"),
    "pricers.tranche": ("TranchePrices", "price_tranches"),
    "pricers.nth_to_default": ("price_nth_to_default",),
    "pricers.loss_distribution": ("loss_distributions", "loss_grid"),
    "interfaces.model": ("LossModel",),
    "models.conditional.model": ("ConditionalModel",),
    "models.conditional.recovery": ("FixedRecovery", "RandomRecovery", "FactorRecovery"),
    "models.conditional.recovery_laws": ("Parabolic", "Beta", "Discrete"),
    "models.copulas.structure": ("Uniform", "Loadings", "Sectors"),
    "models.copulas.gaussian": ("GaussianCopula",),
    "models.copulas.student_t": ("StudentTCopula",),
    "models.copulas.double_t": ("DoubleTCopula",),
    "models.copulas.nig": ("NigCopula",),
    "models.copulas.clayton": ("ClaytonCopula",),
    "models.copulas.marshall_olkin": ("MarshallOlkinCopula",),
    "models.copulas.stochastic_correlation": ("StochasticCorrelationCopula",),
    "models.copulas.local_correlation": ("LocalCorrelationCopula",),
    "models.copulas.logit": ("LogitCopula",),
    "models.copulas.poisson_mixture": ("PoissonMixtureCopula",),
    "models.conditional.default_times": ("MonteCarlo",),
    "numerics.sampling": ("Sampling",),
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}
__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module 'pricing' has no attribute {name!r}")
    return getattr(import_module(f"pricing.{_HOME_OF[name]}"), name)
