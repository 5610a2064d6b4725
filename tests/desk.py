"""Small markets as the library's own values."""

import pricing
from tests.pools import TODAY

GAUSSIAN = pricing.ConditionalModel(pricing.GaussianCopula.uniform(0.3))


def quoted(name, spread_bp, recovery=0.4, **fields):
    quotes = [pricing.CdsQuote(tenor, par_spread_bp=share * spread_bp) for tenor, share in (("3Y", 0.8), ("5Y", 1.0))]
    return pricing.Credit(name, recovery, quotes, **fields)


def market_of(spreads_bp, recoveries=None, indices=(), rate=0.03, day=TODAY):
    pairs = zip(spreads_bp, recoveries or [0.4] * len(spreads_bp), strict=True)
    credits = [quoted(f"N{place}", *pair, sector=f"S{place % 2}") for place, pair in enumerate(pairs)]
    return pricing.Market.build(day, pricing.FlatRate(rate), credits, indices)


def basket_of(places, notionals=None):
    return pricing.Basket.of(dict(zip((f"N{at}" for at in places), notionals or [1.0] * len(places), strict=True)))


def pv(market, *trades, model=GAUSSIAN):
    return pricing.Book(trades, {"default": model}).value(market).pv
