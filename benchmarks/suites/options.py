"""A screen of index options, in process. Each call has a market with a discount curve that was not seen before."""

from collections.abc import Callable, Iterator
from itertools import count

import pricing
from benchmarks import peers, pool, screen
from benchmarks.harness import Row, faster, seconds_of

_CALLS = 100


def _market(rate: float) -> pricing.Market:
    credits = [pricing.Credit(f"N{at}", hazard_rate=hazard) for at, hazard in enumerate(pool.hazard_rates())]
    quote = pricing.CdsQuote(maturity=screen.MATURITY, quoted_spread_bp=screen.SPREAD_BP, coupon_bp=screen.COUPON_BP)
    return pricing.Market.build(
        screen.VALUATION_DATE, pricing.FlatRate(rate), credits, [pricing.Index("IG", quotes=[quote])]
    )


def rows() -> Iterator[Row]:
    terms = {"maturity": screen.MATURITY, "coupon_bp": screen.COUPON_BP, "volatility": screen.VOLATILITY}
    book = pricing.Book(
        [
            pricing.IndexOptionTrade("IG", type=kind, expiry=expiry, strike_bp=strike, **terms)
            for expiry, strike, kind in screen.OPTIONS
        ]
    )
    rates = (pool.RATE + 1e-9 * step for step in count())

    def each(work: Callable[[pricing.Valuation], object]) -> float:
        markets = (_market(next(rates)) for _ in range(_CALLS))
        return min(seconds_of(lambda market=market: work(book.value(market))) for market in markets) / len(book.trades)

    peer = peers.financepy_index_option()
    yield faster("Each price of 100 index options", each(lambda valuation: valuation.prices()), peer, "FinancePy", 200)
    whole = each(lambda valuation: (valuation.prices(), pricing.option_risks(valuation)))
    yield faster("The same with all its sensitivities, and `cs01` by name", whole, peer, "FinancePy's price", 20)
