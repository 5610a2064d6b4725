"""A small made-up book of every product in two currencies, and its markets."""

from tests.pools import post

TODAY, MATURITY = "2025-02-10", "2029-12-20"
US, EU = [f"US{at}" for at in range(8)], [f"EU{at}" for at in range(6)]
GAUSSIAN = {"type": "gaussian", "correlation": 0.3}
POINTS = [{"detachment": 0.1, "correlation": 0.25}, {"detachment": 0.3, "correlation": 0.4}]
SKEW = {"type": "base_correlation", "points": POINTS}
MODELS = {"IG": SKEW, "mapped": SKEW | {"mapping": "expected_loss", "index": "IG"}, "default": GAUSSIAN}
SIMULATED = {
    "paths": GAUSSIAN | {"paths": 2048},
    "dynamic": {"type": "structural", "volatility": 0.22, "correlation": 0.3, "paths": 1024},
}


def listed(names):
    return {"constituents": [{"name": name, "notional": 5 + place} for place, name in enumerate(names)]}


def market(day=TODAY, scale=1.0, rate=0.04, fx=1.1, volatility=0.45, gone=None, **fields):
    """`gone` gives the default of each name that has one. Quotes are to fixed dates."""

    def quotes(level, unit="par_spread_bp", **more):
        return [
            {"maturity": end, unit: level * scale * slope, **more}
            for end, slope in (("2027-12-20", 0.7), (MATURITY, 1))
        ]

    def credit(place, name):
        curve = {"default": gone[name]} if name in (gone or {}) else {"quotes": quotes(60 + 25 * (place % 8))}
        return {"name": name, "sector": f"S{place % 2}", "currency": "EUR" if name in EU else "USD", **curve}

    points = [
        {"expiry": "6M", "maturity": MATURITY, "strike_bp": strike, "volatility": volatility} for strike in (50, 400)
    ]
    indices = [
        {"name": "IG", "basket": {"constituents": [{"name": name} for name in US]}, "volatilities": {"points": points}},
        {"name": "MAIN", "basket": {"constituents": [{"name": name} for name in EU]}, "currency": "EUR"},
    ]
    return {
        "valuation_date": day,
        "currency": "USD",
        "discount": {"type": "flat", "rate": rate},
        "currencies": {"EUR": {"discount": {"type": "flat", "rate": rate - 0.015}, "fx": fx}},
        "credits": [credit(*each) for each in enumerate(US + EU)],
        "indices": [
            index | {"quotes": quotes(level, "quoted_spread_bp", coupon_bp=100)}
            for index, level in zip(indices, (140, 115), strict=True)
        ],
        **fields,
    }


def trade(name, product, **terms):
    coupon = {} if product == "tranche_option" else {"coupon_bp": 100}
    return {
        "id": name,
        "product": product,
        "maturity": MATURITY,
        "notional": 1e7,
        "trade_date": "2025-01-15",
        **coupon,
        **terms,
    }


def cds(name, credit="US1", **terms):
    return trade(name, "cds", **terms) | {"name": credit}


def on(name, product, underlying, **terms):
    return trade(name, product, **terms) | {"name": underlying}


SLICE, OPTION = {"attachment": 0.1, "detachment": 0.3}, {"type": "payer", "expiry": "2025-08-10", "strike_bp": 160}
CHILDREN = [
    {"basket": {"index": "IG"}, "attachment": 0.05, "detachment": 0.3},
    {"basket": listed(US[6:] + EU[:2]), "attachment": 0, "detachment": 0.4},
]
QUICK = [
    trade("equity", "tranche", basket={"index": "IG"}, attachment=0, detachment=0.1, side="sell", tags={"desk": "a"}),
    cds("cds", tags={"desk": "b"}),
    trade("bespoke", "tranche", basket=listed(US[3:] + EU[:3]), **SLICE, model="mapped", tags={"desk": "a"}),
    on("main", "index", "MAIN", side="sell", notional=2.5e7, tags={"desk": "b"}),
    trade("euro slice", "tranche", basket={"index": "MAIN"}, **SLICE),
    cds("euro cds", "EU2", side="sell"),
    trade("first", "nth_to_default", basket=listed(US[:3]), rank=1),
    on("payer", "index_option", "IG", **OPTION),
    on("name payer", "cds_option", "US4", **OPTION, volatility=0.5, knock_out=False, side="sell"),
    trade("equity again", "tranche", basket={"index": "IG"}, attachment=0, detachment=0.1, notional=4e6),
]
SLOW = [
    trade("squared", "cdo_squared", children=CHILDREN, attachment=0.1, detachment=0.6, model="paths"),
    trade("tranche payer", "tranche_option", basket={"index": "IG"}, **SLICE, **OPTION, model="dynamic"),
]


def book(trades=QUICK, name="test"):
    return {"name": name, "trades": trades}


def desk(client, route, trades=QUICK, **fields):
    used = MODELS | (SIMULATED if any(each in SLOW for each in trades) else {})
    return post(client, f"/v1/books/{route}", **{"book": book(trades), "market": market(), "models": used} | fields)


def by_id(answer, field="pv"):
    return {each["id"]: each[field] for each in answer["trades"]}


def warnings(answer):
    return {each["code"]: each["message"] for each in answer["warnings"]}


_ROUTES = {
    "cds": ("cds", "contracts"),
    "index": ("indices", "contracts"),
    "tranche": ("tranches", "tranches"),
    "nth_to_default": ("nth-to-default", "contracts"),
    "cdo_squared": ("cdo-squared", "tranches"),
    "tranche_option": ("tranche-options", "options"),
    "index_option": ("index-options", "options"),
    "cds_option": ("cds-options", "options"),
}


def alone(client, booked, verb="price", on_market=None):
    """The same trade on its own route."""
    terms = {name: value for name, value in booked.items() if name != "tags"}
    product, model = terms.pop("product"), terms.pop("model", None)
    request = {name: terms.pop(name) for name in ("basket", "children") if name in terms}
    if request:
        request["model"] = (MODELS | SIMULATED)[model or ("IG" if request["basket"] == {"index": "IG"} else "default")]
    if product not in ("index_option", "cds_option"):
        del terms["trade_date"]
    route, field = _ROUTES[product]
    return post(client, f"/v1/{route}/{verb}", market=on_market or market(), **request, **{field: [terms]})[field][0]


def quoted(client, correlations, **fields):
    """A market whose index has the tranche quotes of this skew."""
    base = market(**fields)
    points = [{"detachment": at, "correlation": level} for at, level in zip((0.1, 0.3), correlations, strict=True)]
    slices = [
        {"attachment": low, "detachment": high, "maturity": "2029-12-20", "coupon_bp": 100}
        for low, high in ((0, 0.1), (0.1, 0.3))
    ]
    prices = post(
        client,
        "/v1/tranches/price",
        market=base,
        basket={"index": "IG"},
        tranches=slices,
        model={"type": "base_correlation", "points": points},
    )
    base["indices"][0]["tranche_quotes"] = [
        each | {"upfront": price["upfront"]} for each, price in zip(slices, prices["tranches"], strict=True)
    ]
    return base


FIT = {"type": "base_correlation", "calibration": {"model": {"type": "base_correlation"}}}
FITTED = MODELS | {"IG": FIT, "mapped": FIT | {"mapping": "expected_loss", "index": "IG"}}
