"""Carry an index's skew over to a pool of two sectors, with and without an adjustment for that concentration."""

from desk import client, store_market

market = store_market()
skew = client.post("calibrations", market=market, model={"type": "base_correlation"})
basket = {"constituents": [{"name": f"NAME{i + 1:03}"} for i in range(125) if i % 5 < 2]}
tranches = [{"attachment": 0.04, "detachment": 0.09, "maturity": "5Y"}]

for mapping in [
    {"mapping": "expected_loss"},
    {"mapping": "concentration_adjusted", "sectors": {"intra": 0.23, "cross": 0.17}},
]:
    model = {"type": "base_correlation", "calibration": skew["id"], **mapping}
    answer = client.post("tranches/price", market=market, basket=basket, model=model, tranches=tranches)
    print(f"{mapping['mapping']}: {answer['tranches'][0]['par_spread_bp']:.1f}bp")
    for warning in answer["warnings"]:
        print("  ", warning["message"])
