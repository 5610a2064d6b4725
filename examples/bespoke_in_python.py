"""Mark and hedge a bespoke tranche with the library alone: no server, and no database. All quotes are made up."""

from datetime import date

import pricing

# 1. The market: swap rates, forty names from 30bp to 300bp, and an index of them with three tranches quoted.
spreads = {f"NAME{place:02}": 30 * 10 ** (place / 39) for place in range(40)}
credits = [
    pricing.Credit(
        name, quotes=[pricing.CdsQuote("3Y", par_spread_bp=0.8 * spread), pricing.CdsQuote("5Y", par_spread_bp=spread)]
    )
    for name, spread in spreads.items()
]
index = pricing.Index(
    "IG",
    quotes=[pricing.CdsQuote("5Y", quoted_spread_bp=112, coupon_bp=100)],
    tranche_quotes=[
        pricing.TrancheQuote("5Y", 0.00, 0.03, upfront=0.66, coupon_bp=100),
        pricing.TrancheQuote("5Y", 0.03, 0.07, upfront=0.29, coupon_bp=100),
        pricing.TrancheQuote("5Y", 0.07, 0.15, upfront=0.07, coupon_bp=100),
    ],
)
rates = pricing.RateQuotes(swaps=[("1Y", 0.042), ("3Y", 0.040), ("5Y", 0.039), ("10Y", 0.040)])
market = pricing.Market.build(date(2025, 2, 10), rates, credits, [index])

# 2. The index's skew, to be carried over to any other pool by expected loss.
calibration = pricing.calibrate_base_correlation(pricing.QuotedIndex.of(market, "IG"))
model = calibration.model.mapped_from(market, "IG")
print("Base correlations:", ", ".join(f"{point.correlation:.1%}" for point in model.skew.points))

# 3. A book of one trade: protection sold on 5-9% of the thirty widest names, in two sizes.
basket = pricing.Basket.of({name: 2.0 if place % 3 else 1.0 for place, name in enumerate(list(spreads)[10:])})
trade = pricing.TrancheTrade(0.05, 0.09, basket=basket, maturity="5Y", coupon_bp=500, notional=1e7, side="sell")
valuation = pricing.Book([trade], {"default": model}).value(market)
price: pricing.PortfolioPrice = valuation.prices()[0]
print(f"Upfront {price.upfront:.2%}, worth {price.pv:,.0f}")

# 4. Its risk, and the CDS that hedges its widest name.
risk = pricing.book_risk(valuation).total
widest = next(each for each in risk.names or () if each.name == "NAME39")
print(f"cs01 {risk.cs01:,.0f}; buy {widest.hedge_notional:,.0f} of protection on {widest.name}")

# 5. Its profit in three scenarios.
scenarios = [
    pricing.Scenario("Spreads up 25bp", [pricing.SpreadShift(bp=25)]),
    pricing.Scenario("Correlation up 5 points", [pricing.CorrelationShift(0.05)]),
    pricing.Scenario("The widest name defaults", [pricing.Defaults(names=["NAME39"], recovery=0.2)]),
]
profits = pricing.run_scenarios(valuation, scenarios).pnl[:, 0]
for scenario, profit in zip(scenarios, profits, strict=True):
    print(f"{scenario.name}: {profit:,.0f}")
