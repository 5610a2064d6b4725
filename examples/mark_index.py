"""Calibrate base correlation to an index's tranche quotes, and mark a tranche that is not quoted."""

from desk import INDEX, client, store_market

market = store_market()
skew = client.post("calibrations", market=market, model={"type": "base_correlation"})
for point in skew["model"]["points"]:
    print(f"0-{point['detachment']:.0%}: base correlation {point['correlation']:.1%}")

tranche = {"attachment": 0.05, "detachment": 0.1, "maturity": "5Y", "coupon_bp": 100, "notional": 10_000_000}
model = {"type": "base_correlation", "calibration": skew["id"]}
(mark,) = client.post("tranches/price", market=market, basket=INDEX, model=model, tranches=[tranche])["tranches"]
print(f"5-10%: {mark['par_spread_bp']:.1f}bp, or {100 * mark['upfront']:.2f} points with 100bp running")
