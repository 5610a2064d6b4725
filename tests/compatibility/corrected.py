"""The figures of the first release that docs/upgrading.md lists as corrected."""

import re

_FIELDS = {
    **dict.fromkeys(["cds_risk", "index_risk", "tranche_risk", "nth_to_default_risk"], r".*\.jump_to_default"),
    "scenarios": r"warnings|(scenarios|grids)\[\d+\]\.(pv|cash|pnl|trade_pnl).*",  # a default, a roll, an index shift
    "pnl_attribution": r"cash|(total|trade_causes\[\d+\])\.\w+",
}


def is_corrected(kind, field):
    return kind in _FIELDS and re.fullmatch(_FIELDS[kind], field) is not None
