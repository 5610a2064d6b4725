"""Made-up books and scenarios, as JSON."""

from app.examples.markets import INDEX, Document, credit_name, index_market
from app.examples.tranches import NAMES, index_tranches, tranche_request


def hedged_book() -> Document:
    """Protection sold on the equity tranche, against protection bought on the index and on its widest name."""
    swap = {"maturity": "5Y", "coupon_bp": 100}
    return tranche_request(
        tranches=[{**index_tranches()[0], "id": "equity", "side": "sell"}],
        indices=[{"id": "index", "name": INDEX, **swap, "notional": 75_000_000}],
        cds=[{"id": "widest", "name": credit_name(NAMES - 1), **swap, "notional": 1_000_000}],
    )


def scenarios_request() -> Document:
    recession = [
        {"type": "spread_scale", "value": 2},
        {"type": "correlation", "value": 0.1},
        {"type": "rates_bp", "value": -100},
        {"type": "defaults", "value": 1, "recovery": 0.2},
    ]
    return {
        "scenarios": [
            {"name": "energy widens", "shifts": [{"type": "spread_bp", "value": 50, "sectors": ["ENERGY"]}]},
            {"name": "recession", "shifts": recession},
            {"name": "a quiet quarter", "shifts": [{"type": "days", "value": 91}]},
        ],
        "ladders": [{"name": "index spread", "type": "index_spread_bp", "values": [-20, -10, -5, 0, 5, 10, 20]}],
        "grids": [
            {
                "name": "spreads and correlation",
                "rows": {"type": "spread_scale", "values": [0.5, 1, 1.5, 2]},
                "columns": {"type": "correlation", "values": [-0.1, 0, 0.1]},
            }
        ],
        **hedged_book(),
    }


def later_market() -> Document:
    """Six weeks after `index_market`: names 10% wider, the index 12% wider, rates lower, and one default."""
    market: Document = index_market(NAMES)
    market |= {"valuation_date": "2025-03-24", "discount": {"type": "flat", "rate": 0.038}}
    for credit in market["credits"]:
        for quote in credit["quotes"]:
            quote["par_spread_bp"] = round(1.1 * quote["par_spread_bp"], 1)
    for quote in market["indices"][0]["quotes"]:
        quote["quoted_spread_bp"] = round(1.12 * quote["quoted_spread_bp"], 1)
    market["credits"][-2] = {"name": credit_name(NAMES - 2), "default": {"date": "2025-03-21", "recovery": 0.35}}
    return market


def attribution_request() -> Document:
    return {"to_model": {"type": "gaussian", "correlation": 0.32}, **hedged_book(), "to_market": later_market()}
