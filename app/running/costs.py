"""Refusing work that would take too long, before any of it is done."""

from app.running.run import Run
from pricing.errors import PricingError


def refuse_if_too_costly(run: Run, *, as_job: bool) -> float:
    """Give the estimated seconds, if they are within the limit."""
    seconds, limits = run.estimated_seconds(), run.limits
    estimate = f"This is about {seconds:,.1f} seconds of work"
    if seconds > limits.max_job_seconds:
        limit = f"{limits.max_job_seconds:,g} for a job (TRANCHERY_MAX_JOB_SECONDS)"
        raise PricingError(
            "too_costly", f"{estimate}, over the limit of {limit}. Use fewer paths, trades or scenarios."
        )
    direct_limit_factor = run.calculation.direct_limit_factor
    direct_seconds = limits.max_direct_seconds * (direct_limit_factor(run.request, run) if direct_limit_factor else 1.0)
    if seconds > direct_seconds and not as_job:
        limit = f"{direct_seconds:,g} for a direct answer (TRANCHERY_MAX_DIRECT_SECONDS)"
        remedy = "Ask for a job: send it again with the header `Prefer: respond-async`."
        raise PricingError("job_required", f"{estimate}, over the limit of {limit}. {remedy}", "Prefer")
    return seconds
