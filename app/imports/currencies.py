"""A market's own currency and its others, from what the files and the options say."""

from collections.abc import Collection
from datetime import date
from typing import Any

from app.imports.cells import listed
from app.imports.columns import pairs
from app.imports.rates import Curve, Curves
from pricing.dates.currencies import RateConventions, rate_conventions
from pricing.errors import Notice, PricingError
from schemas.imports import MarketOptions

_MONTHS = {"annual": 12, "semiannual": 6, "quarterly": 3}


def currency_fields(
    curves: Curves, quoted: Collection[str], day: date, options: MarketOptions, notices: list[Notice]
) -> dict[str, Any]:
    """A market's `discount`, `currency` and `currencies`. `quoted` has the currencies of its credits and its index."""
    given = _exchange_rates(options)
    if None in curves:
        curve = curves[None]
        if not (given or options.market_currency) and _goes_unnamed(curve, quoted, day, options, notices):
            return {"discount": _with_options(curve, options, is_own=True)}
        own = options.market_currency or _only(set(quoted) - given.keys())
        curves = dict.fromkeys([own, *given] if curve.discount["type"] == "flat" else [own], curve)
    rates = {code: given.get(code, curve.fx) for code, curve in curves.items() if code}
    at_par, unstated = ([code for code in rates if rates[code] == fx] for fx in (1, None))
    own = options.market_currency or _only(rates if len(rates) == 1 else at_par or unstated)
    if lacking := sorted({own, *quoted, *given} - curves.keys()):
        remedy = "add them under a column Currency, keep to other names with `currency`, or `skip` their currency"
        message = f"there are no rates in {listed(lacking)} on {day}, only in {listed(rates)}; {remedy}"
        raise PricingError("unknown_currency", message, "rates")
    if rates.pop(own) not in (None, 1):
        raise PricingError("invalid_request", f"{own} is the market's own currency, so its price must be 1", "fx")
    unpriced = sorted(code for code, fx in rates.items() if fx is None)
    remedy = f"give the option `fx`, as {(unpriced or [''])[0]}=1.04, or a column FX beside the rates"
    if needed := [code for code in unpriced if code in quoted]:
        raise PricingError("unknown_currency", f"the price of {listed(needed)} in {own} is missing; {remedy}", "fx")
    if unpriced:
        notices.append(
            Notice("currency_left_out", f"The rates in {listed(unpriced)} were left out; to keep them, {remedy}.")
        )
    others = {
        code: {"discount": _with_options(curves[code], options, is_own=False), "fx": rates[code]}
        for code in sorted(rates.keys() - unpriced)
    }
    fields = {"discount": _with_options(curves[own], options, is_own=True), "currency": own}
    return fields | ({"currencies": others} if others else {})


def _goes_unnamed(
    curve: Curve, quoted: Collection[str], day: date, options: MarketOptions, notices: list[Notice]
) -> bool:
    """Rates that name no currency take that of the quotes only if it matters: naming it changes the market's id."""
    if len(quoted) > 1 and (curve.discount["type"] == "flat" or "," in (options.currency or "")):
        message = f"The quotes in {listed(sorted(quoted))} share one curve, and money has no currency"
        notices.append(Notice("currencies_merged", f"{message}; to keep them apart, see `market_currency` and `fx`."))
        return True
    if len(quoted) != 1:
        return not quoted
    (code,) = quoted
    chosen: dict[str, Any] = {
        "swap_day_count": options.swap_day_count,
        "swap_months": _MONTHS.get(options.swap_frequency or ""),
    }
    named, unnamed = (
        each._replace(**{name: value for name, value in chosen.items() if value})
        for each in (rate_conventions(code, day) or RateConventions(), RateConventions())
    )
    return code != "JPY" and (curve.discount["type"] != "quotes" or named == unnamed)  # Tokyo's holidays move coupons


def _only(codes: Collection[str]) -> str:
    if len(codes) != 1:
        remedy = "give the option `market_currency`, with rates and `fx` for the others; or keep to one with `currency`"
        raise PricingError("ambiguous_file", f"the files hold several currencies; {remedy}", "market_currency")
    return next(iter(codes))


def _exchange_rates(options: MarketOptions) -> dict[str, float]:
    try:
        return {code.upper(): float(price) for code, price in pairs(options.fx, "fx", "EUR=1.04")}
    except ValueError:
        raise PricingError("invalid_request", "each entry must have the form of EUR=1.04", "fx") from None


def _with_options(curve: Curve, options: MarketOptions, *, is_own: bool) -> dict[str, Any]:
    swaps = {"swap_frequency": options.swap_frequency, "swap_day_count": options.swap_day_count} if is_own else {}
    return curve.discount | {
        name: value for name, value in {**swaps, "method": options.discount_method}.items() if value
    }
