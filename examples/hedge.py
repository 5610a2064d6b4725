"""Sell protection on an equity tranche, hedge it with the index, and see what the hedge leaves."""

from desk import INDEX, client, store_market

equity = {"attachment": 0, "detachment": 0.03, "maturity": "5Y", "coupon_bp": 100, "notional": 1e7, "side": "sell"}
model = {"type": "base_correlation", "points": [{"detachment": 0.03, "correlation": 0.3}]}
book = {"market": store_market(), "basket": INDEX, "model": model, "tranches": [equity]}

(risk,) = client.post("tranches/risk", **book)["tranches"]
print(
    f"Index delta {risk['index_delta']:.2f}: buy {risk['index_hedge_notional'] / 1e6:.1f} million of index protection"
)

hedge = {"name": INDEX["index"], "maturity": "5Y", "coupon_bp": 100, "notional": risk["index_hedge_notional"]}
moves = {f"index {size:+}bp": {"type": "index_spread_bp", "value": size} for size in (-25, -5, -1, 1, 5, 25)}
moves["correlation -1%"] = {"type": "correlation", "value": -0.01}
moves["one default"] = {"type": "defaults", "value": 1}
scenarios = [{"name": name, "shifts": [shift]} for name, shift in moves.items()]

print(f"{'':16}{'tranche':>12}{'hedged':>12}")
for result in client.post("scenarios", **book, indices=[hedge], scenarios=scenarios)["scenarios"]:
    print(f"{result['name']:16}{result['trade_pnl'][0]:12,.0f}{result['pnl']:12,.0f}")
