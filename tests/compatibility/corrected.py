"""The figures of the first release that docs/upgrading.md lists as corrected, or as moved in their last digits."""

import re

_FIELDS = {
    **dict.fromkeys(["cds_risk", "index_risk", "tranche_risk", "nth_to_default_risk"], r".*\.jump_to_default"),
    "scenarios": r"warnings|(scenarios|grids)\[\d+\]\.(pv|cash|pnl|trade_pnl).*",  # a default, a roll, an index shift
    "pnl_attribution": r"cash|(total|trade_causes\[\d+\])\.\w+",
}
# These state no error of their own, and follow prices whose time panels have changed.
_FOLLOWERS = {
    "scenarios": r"ladders\[\d+\]\.(pnl|trade_pnl).*",
    "tranche_price": r"diagnostics\.(effective_scenarios|default_probability_miss\.relative)",
    "tranche_comparison": r"tranches\[\d+\]\.\w+\.(low|high)",
}
_LAST_DIGITS = 2e-5
_NEW_WARNINGS = {"far_from_curves", "large_pool_bias", "fit_noise_left_out", "unwind_approximate"}


def is_corrected(kind, field, stored, replayed):
    if field == "warnings" and [each for each in replayed if each["code"] not in _NEW_WARNINGS] == stored:
        return True
    if kind in _FOLLOWERS and re.fullmatch(_FOLLOWERS[kind], field):
        return abs(replayed - stored) <= _LAST_DIGITS * abs(stored)
    return kind in _FIELDS and re.fullmatch(_FIELDS[kind], field) is not None


def with_released_defaults(request):
    """An unwind's default method was corrected. The old one must still give the old figures."""
    return request | {"unwind": {"method": "safest_first"} | request["unwind"]} if "unwind" in request else request
