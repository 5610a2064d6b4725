"""Defaults and successions: that they make sense, and who holds a succeeded name's place."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date

from pricing.errors import Notice, PricingError, listed
from pricing.market.data import Credit, Default

_MAX_GENERATIONS = 50


def check_events(credits: Sequence[Credit], places: Mapping[str, int], today: date) -> None:
    for place, credit in enumerate(credits):
        if (default := credit.default) and default.date > today:
            message = f"{credit.name} defaults on {default.date}, after the valuation date; give its curve"
            raise PricingError("future_default", message, f"credits[{place}].default.date")
        if default and default.auction_date and default.auction_date < default.date:
            message = f"the auction of {credit.name} is before its default on {default.date}; correct either"
            raise PricingError("invalid_dates", message, f"credits[{place}].default.auction_date")
        if succession := credit.succession:
            field, shares = f"credits[{place}].succession", succession.successors
            if succession.date > today:
                message = f"{credit.name} is succeeded on {succession.date}, after the valuation date; give its curve"
                raise PricingError("invalid_succession", message, f"{field}.date")
            if unknown := [name for name in shares if name not in places]:
                message = f"the market has no credit named {listed(unknown)}; add each successor"
                raise PricingError("unknown_name", message, f"{field}.successors")
            successors = [credits[places[name]] for name in shares]
            if gone := [each.name for each in successors if each.default and each.default.date < succession.date]:
                message = f"{listed(gone)} had defaulted before {succession.date}, so could not succeed {credit.name}"
                raise PricingError("invalid_succession", f"{message}; correct either date", f"{field}.successors")
            if abs(sum(shares.values()) - 1.0) > 1e-9 or min(shares.values()) <= 0.0:
                message = f"the shares sum to {sum(shares.values()):.10g}; give positive ones that sum to 1"
                raise PricingError("invalid_succession", message, f"{field}.successors")
    for place, credit in enumerate(credits):
        if credit.succession:
            heirs(credits, places, place)


def heirs(credits: Sequence[Credit], places: Mapping[str, int], place: int) -> dict[int, float]:
    """The share of each name that holds this one's place today, through any later successions."""
    shares = {place: 1.0}
    for _ in range(_MAX_GENERATIONS):
        if not any(credits[at].succession for at in shares):
            return shares
        passed: dict[int, float] = defaultdict(float)
        for at, share in shares.items():
            succession = credits[at].succession
            for name, part in (succession.successors if succession else {credits[at].name: 1.0}).items():
                passed[places[name]] += share * part
        shares = passed
    message = f"the successors of {credits[place].name} lead back to a succeeded name; give one that stays a new name"
    raise PricingError("invalid_succession", message, f"credits[{place}].succession.successors")


def pending_notice(name: str, default: Default) -> Notice:
    message = (
        f"{name} defaulted on {default.date} and its auction is on {default.auction_date}, so its recovery of "
        f"{default.recovery:g} is an estimate. Only a trade that shows an `unpaid_loss` has that loss in its value."
    )
    return Notice("auction_pending", message)
