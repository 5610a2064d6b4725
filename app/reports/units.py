"""The one place that knows each field's unit, and how a trader writes it."""

import math
import re
from dataclasses import dataclass
from functools import cache

from pydantic import BaseModel

from schemas.comparisons import ComparedTranche, RangeAcrossModels
from schemas.scenarios import ShiftTarget


@dataclass(frozen=True)
class Unit:
    label: str
    scale: float = 1.0  # from the API's number to the one shown; a workbook keeps the API's
    decimals: int = 2
    digits: int = 3  # a small number gets more decimals, until it has this many significant digits
    cell_format: str = "#,##0.00"

    def text(self, value: float) -> str:
        shown = value * self.scale
        if shown == 0:
            return "0"
        if not 1e-4 <= abs(shown) < 1e19:
            return f"{shown:.1e}"
        decimals = max(self.decimals, self.digits - 1 - math.floor(math.log10(abs(shown))))
        text = f"{shown:,.{decimals}f}"
        spare = min(decimals - self.decimals, len(text) - len(text.rstrip("0")))
        return text[: len(text) - spare].removesuffix(".")


PLAIN = Unit("", decimals=0, digits=5, cell_format="General")
BASIS_POINTS = Unit("bp")
PERCENT = Unit("%", 100, cell_format="0.000%")
PRICE = Unit("points", decimals=3, cell_format="0.000")
POINTS = Unit("points", 100, decimals=3, cell_format="0.000%")  # a fraction of notional that is paid
ERROR = Unit("bp of notional", 10_000, digits=2, cell_format="0.0E+00")
MONEY = Unit("money", digits=4, cell_format="#,##0.00####")
YEARS = Unit("years", decimals=3, cell_format="0.000")
NAMES = Unit("names", decimals=0, digits=4, cell_format="General")
PER_YEAR = Unit("a year", decimals=0, digits=4, cell_format="General")

# The first pattern that matches the end of "Schema.field" wins.
_BY_NAME = (
    (r"_bp", BASIS_POINTS),
    (
        r"((Constituent|ChildTranche)\.notional|_ratio|\.hazard_multiplier|_diversification_factor|NamedMatrix\.values)",
        PLAIN,
    ),
    (r"(RatingCurvesAnswer\.error_estimate|\.discount_factor)", PLAIN),
    (r"(Causes\.\w+|[._]pnl|_hedge_notional|(Risk|Total)\.(gamma|theta))", MONEY),
    (r"([._]error_estimate|\.surface_error)", ERROR),
    (r"[._]price", PRICE),
    (r"([._]upfront|[._]upfront_miss|\.protection_leg|PriceSurface\.values)", POINTS),
    (r"PricedOption\.(value|forward_value|front_end_loss)", POINTS),
    (r"([._]annuity|\.(years|horizons?|period_ends|payment_times|spread_tenor|clock))", YEARS),
    (r"(\.(pv|notional|accrued|cash_settlement|jump_to_default|hedge_notional)|01)", MONEY),
    (r"[._](attachment|detachment|strike|correlations?|recovery|rate|volatility|weight|outstanding|loss)", PERCENT),
    (r"([._]probabilit(y|ies)|\.probability_\w+|\.(levels?|confidence|survival|overlap|error_estimates))", PERCENT),
    (r"(\.large_pool_quantile|\.granularity_adjustment|IndexPrice\.factor|\.root_mean_square_miss)", PERCENT),
    (r"(ImpliedCorrelation\.standard_errors|SkewArbitrage\.size|(Normal|Fixed|Historical)Correlation\.\w+)", PERCENT),
    (r"((Sectors|Recovery|(Parabolic|Beta|Discrete)Law)\.\w+|\.immediate_default)", PERCENT),
    (r"(FactorHistogram\.(prior|implied)|ProbabilityMiss\.\w+|Overlap\.\w+)", PERCENT),
    (r"(\.default_density|\.intensity)", PER_YEAR),
)
_QUOTED = {"par_spread_bp": BASIS_POINTS, "upfront": POINTS, "price": PRICE}
_IN_THE_QUOTES_UNIT = frozenset(
    {"market_value", "model_value", "target_value", "miss", "bid", "ask", "lowest", "highest"}
)
_IN_THE_VARIABLES_UNIT = frozenset({"values", "mean", "standard_deviation", "quantile", "expected_shortfall"})
_SHIFTS = {"correlation": PERCENT, "recovery": PERCENT, "defaults": NAMES}
_VARIABLES = {"loss": PERCENT, "defaults": NAMES}


def unit_of(record: BaseModel, field: str, path: tuple[str, ...] = ()) -> Unit:
    """`path` holds the names of the fields that lead to the record."""
    if field in _IN_THE_QUOTES_UNIT:
        values = vars(record)
        quoted = values.get("unit") or next((name for name in _QUOTED if values.get(name) is not None), None)
        if quoted in _QUOTED:
            return _QUOTED[quoted]
    if field in _IN_THE_VARIABLES_UNIT and (variable := next((name for name in path if name in _VARIABLES), None)):
        return _VARIABLES[variable]
    if isinstance(record, ShiftTarget) and field in ("value", "values"):
        return BASIS_POINTS if record.type.endswith("_bp") else _SHIFTS.get(record.type, PLAIN)
    if isinstance(record, RangeAcrossModels):
        return _declared_unit(ComparedTranche, path[-1])
    return _declared_unit(type(record), field)


@cache
def _declared_unit(schema: type[BaseModel], field: str) -> Unit:
    for pattern, unit in _BY_NAME:
        if re.search(f"{pattern}$", f"{schema.__name__}.{field}"):
            return unit
    return MONEY if "money" in (schema.model_fields[field].description or "").lower() else PLAIN
