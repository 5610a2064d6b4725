"""Refusing work that would take too long: at once by its estimate, or else at its deadline."""

from app.running.run import Run
from app.running.watch import end_after
from pricing.errors import PricingError

_OVERRUN = 2  # an estimate may be this much too low, and the work still be finished
_LEAST_DEADLINE_SECONDS = 1.0  # a first request loads libraries
_ASK_FOR_A_JOB = "Ask for a job: send it again with the header `Prefer: respond-async`."


def deadline_of(limit_seconds: float) -> float:
    return max(_OVERRUN * limit_seconds, _LEAST_DEADLINE_SECONDS)


def end_when_a_job_is_required(limit_seconds: float) -> PricingError:
    """Give the request at hand its deadline. The error is the one that it would end with."""
    seconds = deadline_of(limit_seconds)
    message = f"This was stopped after {seconds:,g} seconds, twice the limit for a direct answer"
    error = PricingError("job_required", f"{message} (TRANCHERY_MAX_DIRECT_SECONDS). {_ASK_FOR_A_JOB}", "Prefer")
    end_after(seconds, error)
    return error


def refuse_if_too_costly(run: Run, *, as_job: bool) -> float:
    """Give the estimated seconds, if they are within the limit."""
    seconds, limits = run.estimated_seconds(), run.limits
    estimate = f"This is about {seconds:,.1f} seconds of work"
    if seconds > limits.max_job_seconds:
        limit = f"{limits.max_job_seconds:,g} for a job (TRANCHERY_MAX_JOB_SECONDS)"
        raise PricingError(
            "too_costly", f"{estimate}, over the limit of {limit}. Use fewer paths, trades or scenarios."
        )
    if as_job:
        return seconds
    direct_limit_factor = run.calculation.direct_limit_factor
    direct_seconds = limits.max_direct_seconds * (direct_limit_factor(run.request, run) if direct_limit_factor else 1.0)
    if seconds > direct_seconds:
        limit = f"{direct_seconds:,g} for a direct answer (TRANCHERY_MAX_DIRECT_SECONDS)"
        raise PricingError("job_required", f"{estimate}, over the limit of {limit}. {_ASK_FOR_A_JOB}", "Prefer")
    end_when_a_job_is_required(direct_seconds)
    return seconds
