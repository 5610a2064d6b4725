"""Markets as the library's own values."""

import numpy as np

import pricing
from tests.pools import TODAY

GAUSSIAN = pricing.ConditionalModel(pricing.GaussianCopula.uniform(0.3))
SKEW = ((0.03, 0.47), (0.07, 0.57), (0.15, 0.69))
RECOVERIES = {
    "fixed": pricing.FixedRecovery(),
    "factor_linked": pricing.FactorRecovery(),
    "default_linked": pricing.DefaultLinkedRecovery(),
}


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


def random_market(seed, names=None, distressed=False):
    """An index of 125 equal names called IG, and the basket of an unequal bespoke that shares a few of them."""
    random = np.random.default_rng(seed)
    names = names or int(random.integers(50, 140))

    def credit(name, median_bp, recovery):
        level, slope = median_bp * random.lognormal(0, 0.7), random.uniform(0.3, 0.9)
        quotes = [
            pricing.CdsQuote(f"{years}Y", par_spread_bp=level * _shape(years, slope)) for years in (1, 3, 5, 7, 10)
        ]
        return pricing.Credit(name, recovery, quotes, sector=f"S{random.integers(6)}")

    members = [credit(f"I{place}", 45, 0.4) for place in range(125)]
    median = random.uniform(50, 130)
    own = [credit(f"B{place}", median, random.uniform(0.2, 0.45)) for place in range(names - 5)]
    if distressed:
        own[0] = pricing.Credit(
            "B0", 0.25, [pricing.CdsQuote("1Y", None, 3500), pricing.CdsQuote("5Y", None, 2500)], sector="S0"
        )
    index = pricing.Index("IG", pricing.Basket.of({each.name: 1 for each in members}))
    basket = pricing.Basket.of({each.name: random.uniform(5, 15) for each in own + members[:5]})
    return pricing.Market.build(TODAY, pricing.FlatRate(0.04), members + own, [index]), basket


def _shape(years, slope):
    return 1 + slope * (years - 5) / (years + 5)


def skew_model(recovery, market=None, tolerance=None):
    """Mapped from the market's index, if one is given."""
    points = tuple(pricing.SkewPoint(*point) for point in SKEW)
    engine = pricing.GaussianEngine(recovery=RECOVERIES[recovery], accuracy=pricing.Accuracy(tolerance))
    model = pricing.BaseCorrelationModel(pricing.Skew(points), engine)
    return model.mapped_from(market) if market else model
