"""CDS and index quotes, as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from math import nan

import numpy as np

from pricing.arrays import IntArray
from pricing.errors import Fault, PricingError
from pricing.market.bootstrap.quotes import CdsQuotes, QuoteStatus
from pricing.market.data import BASIS_POINT, CdsQuote, unit_given
from pricing.market.dates import MarketDates
from pricing.products.conventions import Conventions
from pricing.products.schedule import Schedule

REASONS = {
    QuoteStatus.TOO_LOW: "it is so low that it needs a negative hazard rate",
    QuoteStatus.TOO_HIGH: "it is higher than any hazard rate gives at this recovery",
    QuoteStatus.NO_SPLINE: "no falling spline passes through it and the earlier quotes",
}


@dataclass(frozen=True, eq=False)
class QuoteTable:
    quotes: CdsQuotes
    positions: IntArray  # each quote's place in its owner's list, as sent


def read_quotes(
    lists: Sequence[Sequence[CdsQuote]], dates: Sequence[MarketDates], conventions: Conventions, owners_field: str
) -> QuoteTable:
    """One name a list, with its `dates`. Bad maturities are all blamed, on `owners_field[name].quotes[position]`."""
    schedules: list[Schedule] = []
    by_dates: dict[int, dict[date | str, int]] = {}
    refusals: dict[int, PricingError] = {}
    contracts, coupons, upfronts, spreads = [], [], [], []
    for quotes, own in zip(lists, dates, strict=True):
        contract_of = by_dates.setdefault(id(own), {})
        for tenor, maturity, par_spread, quoted_spread, upfront, price, coupon in quotes:
            term = tenor or maturity or ""
            if term not in contract_of:
                try:
                    schedules.append(own.quoted_schedule(term, conventions))
                    contract_of[term] = len(schedules) - 1
                except PricingError as error:
                    contract_of[term] = -1 - len(refusals)
                    refusals[contract_of[term]] = error
            contracts.append(contract_of[term])
            if (par_spread is None) == (coupon is None) or (par_spread, quoted_spread, upfront, price).count(None) != 3:
                unit_given(CdsQuote(tenor, maturity, par_spread, quoted_spread, upfront, price, coupon))  # says why
            coupons.append(par_spread or coupon or 0.0)
            upfronts.append(upfront or 0.0 if price is None else 1.0 - price / 100)
            spreads.append(nan if quoted_spread is None else quoted_spread)

    offsets = np.cumsum([0, *map(len, lists)], dtype=np.int64)
    owners = np.repeat(np.arange(len(lists)), np.diff(offsets))
    positions, which = np.arange(owners.size) - offsets[owners], np.array(contracts, dtype=np.int64)

    def refuse(code: str, rows: IntArray, messages: list[str]) -> PricingError:
        faults = []
        for row, message in zip(rows, messages, strict=True):
            key = "tenor" if lists[owners[row]][positions[row]].tenor else "maturity"
            faults.append(Fault(f"{owners_field}[{owners[row]}].quotes[{positions[row]}].{key}", message))
        return PricingError(code, messages[0], faults=faults)

    if (bad := np.flatnonzero(which < 0)).size:
        raise refuse(refusals[-1].code, bad, [refusals[contracts[row]].message for row in bad])
    maturities = np.array([schedule.maturity for schedule in schedules])[which]
    order = np.lexsort((maturities, owners))
    if (bad := order[1:][(np.diff(maturities[order]) == 0) & (np.diff(owners) == 0)]).size:
        days = [schedules[contracts[row]].maturity_date for row in bad]
        raise refuse("repeated_maturity", bad, [f"two quotes of one name mature on {day}; keep one" for day in days])
    columns = np.array(coupons) * BASIS_POINT, np.array(upfronts), np.array(spreads) * BASIS_POINT
    sorted_quotes = CdsQuotes(tuple(schedules), offsets, which[order], *(column[order] for column in columns))
    return QuoteTable(sorted_quotes, positions[order])
