"""One year's value at risk of selling equity protection: from defaults alone, and with spreads and correlation too."""

from desk import INDEX, client, store_market

position = {"attachment": 0, "detachment": 0.03, "maturity": "5Y", "coupon_bp": 100, "side": "sell", "notional": 1e7}
answer = client.post(
    "simulations",
    market=store_market(),
    basket=INDEX,
    model={"type": "gaussian", "correlation": 0.35, "recovery": {"type": "beta"}},
    tranche=position,
    horizon="1Y",
    unwind={"spread_volatility": 0.5, "correlation": {"type": "normal", "mean": 0.35, "standard_deviation": 0.08}},
    paths=20_000,
)
print(answer["sign_convention"])
for title, account in [("Held", answer["unwind"]["held"]), ("Unwound", answer)]:
    print(f"{title}: mean {account['mean']:,.0f} ± {account['standard_error']:,.0f}, 95% VaR {account['var_95']:,.0f}")
