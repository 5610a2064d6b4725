"""One tranche under eleven models, each calibrated to the same quotes, beside the range that the quotes allow."""

from desk import INDEX, client, store_market

kinds = "base_correlation gaussian double_t nig clayton marshall_olkin stochastic_correlation local_correlation"
kinds += " intensity_gamma affine_intensity local_intensity"
answer = client.post(
    "tranches/compare",
    market=store_market(),
    basket=INDEX,
    models=[{"type": kind} for kind in kinds.split()],
    calibrate=True,
    tranches=[{"attachment": 0.05, "detachment": 0.08, "maturity": "5Y"}],
)
for result in answer["results"]:
    spread, miss = result["tranches"][0]["par_spread_bp"], 100 * result["worst_upfront_miss"]
    print(f"{result['type']:24}{spread:7.1f}bp, missing a quote by up to {miss:.2f} points")
bounds = answer["tranches"][0]["bounds"]
print(f"The quotes allow {bounds['low']['par_spread_bp']:.1f} to {bounds['high']['par_spread_bp']:.1f}bp")
