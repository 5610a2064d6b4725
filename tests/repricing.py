"""Sensitivities the slow way: the market document is edited by hand, and a pricing route is asked again."""

from copy import deepcopy
from datetime import date, timedelta

import numpy as np

from app.examples.markets import index_market
from tests import pools
from tests.pools import column


def post(client, path, body):
    return pools.post(client, path, **body)


def unquoted_index(names, defaults=0):
    """Without quotes of its own, an index leaves its names' curves as they are."""
    market = index_market(names, defaults)
    del market["indices"][0]["quotes"]
    return market


def rows(answer):
    return answer.get("tranches") or answer["contracts"]


def close(found, expected, relative=1e-3):
    """Within 0.1%, or a millionth of the largest of its kind."""
    np.testing.assert_allclose(found, expected, rtol=relative, atol=1e-6 * np.abs(expected).max())


def credit_of(body, name):
    return next(credit for credit in body["market"]["credits"] if credit["name"] == name)


def survivors(body):
    return [credit for credit in body["market"]["credits"] if "default" not in credit]


def move_spreads(name=None, tenor=None):
    def move(body, size):
        for credit in survivors(body):
            for quote in credit["quotes"]:
                if name in (None, credit["name"]) and tenor in (None, quote.get("tenor")):
                    quote["par_spread_bp"] += size

    return move


def move_index(body, size):
    for quote in body["market"]["indices"][0]["quotes"]:
        quote["quoted_spread_bp"] += size


def move_recoveries(body, size):
    for credit in survivors(body):
        credit["recovery"] += size / 100


def move_rates(body, size):
    body["market"]["discount"]["rate"] += size / 1e4


def move_correlation(body, size):
    for holder in body["model"].get("points") or [body["model"]]:
        holder["correlation"] += size / 100


def move_date(body, days):
    pin_quotes(body)
    body["market"]["valuation_date"] = str(date.fromisoformat(body["market"]["valuation_date"]) + timedelta(days))


def default_of(name):
    def move(body, _):
        credit = credit_of(body, name)
        for source in ("quotes", "hazard_rate", "survival", "method"):
            credit.pop(source, None)
        credit["default"] = {"date": body["market"]["valuation_date"], "recovery": credit["recovery"]}

    return move


class Repricer:
    def __init__(self, client, body, path="/v1/tranches/price"):
        self.client, self.body, self.path = client, body, path

    def values(self, move=None, size=0, field="pv"):
        body = deepcopy(self.body)
        if move:
            move(body, size)
        return column(rows(post(self.client, self.path, body)), field)

    def slope(self, move, step=0.1):
        return (self.values(move, step) - self.values(move, -step)) / (2 * step)

    def curvature(self, move):
        return self.values(move, 1) - 2 * self.values() + self.values(move, -1)


ACCRUED = 53 / 360  # of a year's standard coupon, from 20 December to the end of 10 February


def pin_quotes(body):
    """Each tenor becomes the date that it has on 10 February 2025."""
    for entry in (*body["market"]["credits"], *body["market"].get("indices", ())):
        for quote in entry.get("quotes", ()):
            if tenor := quote.pop("tenor", None):
                quote["maturity"] = f"{2024 + int(tenor[:-1])}-12-20"
