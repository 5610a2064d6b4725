"""A random year of defaults and auctions, and its cash counted one day at a time. Nothing here imports the product."""

from datetime import date, timedelta
from itertools import pairwise

import numpy as np

DAY = timedelta(1)
NAMES, STRIKES, COUPON, NOTIONAL = 8, (0, 0.1, 0.3, 0.9, 1), 0.05, 1e8


def coupon_day(day):
    """Whether a standard coupon is paid: on the 20th of a quarter's last month, or on the Monday after it."""
    twentieth = day.replace(day=20)
    return day.month % 3 == 0 and day == twentieth + DAY * {5: 2, 6: 1}.get(twentieth.weekday(), 0)


class History:
    def __init__(self, seed):
        random = np.random.default_rng(seed)
        self.first = date(2025, 1, 6) + DAY * int(random.integers(200))
        self.last = self.first + DAY * int(random.integers(250, 400))
        self.maturity = date(2026, 3, 20) if seed % 3 == 2 else date(2029, 12, 20)
        self.weights = (notionals := random.integers(1, 5, NAMES)) / notionals.sum()
        self.events = {}  # by name: the default's day, the auction's, and the expected and final recoveries
        for name, offset in enumerate(np.sort(random.choice(np.arange(1, 200), 4, replace=False)).tolist()):
            day = self.first + DAY * offset
            self.events[name] = (day, day + DAY * int(random.integers(0, 45)), *random.uniform(0, 0.8, 2).round(3))

    def market(self, today):
        credits = []
        for name in range(NAMES):
            credit = {"name": f"N{name}", "quotes": [{"tenor": "5Y", "par_spread_bp": 200 + 50 * name}]}
            if name in self.events and self.events[name][0] <= today:
                day, auction, expected, final = self.events[name]
                default = {
                    "date": str(day),
                    "auction_date": str(auction),
                    "recovery": expected if today < auction else final,
                }
                credit = {"name": f"N{name}", "default": default}
            credits.append(credit)
        basket = {
            "constituents": [{"name": f"N{name}", "notional": weight} for name, weight in enumerate(self.weights)]
        }
        discount = {"type": "flat", "rate": 0.03}
        return {
            "valuation_date": str(today),
            "discount": discount,
            "credits": credits,
            "indices": [{"name": "I", "basket": basket}],
        }

    def book(self):
        terms = {"maturity": str(self.maturity), "coupon_bp": 1e4 * COUPON, "notional": NOTIONAL}
        return {
            "tranches": [
                terms | {"attachment": a, "detachment": d, "notional": NOTIONAL * (d - a)} for a, d in pairwise(STRIKES)
            ],
            "nth_to_default": [terms | {"rank": rank} for rank in (1, 3, 6)],
            "cds": [terms | {"name": "N1"}, terms | {"name": "N2", "recovery": 0.25}, terms | {"name": "N7"}],
            "indices": [terms | {"name": "I"}],
        }

    def eventful_days(self):
        days = {day for event in self.events.values() for day in event[:2]}
        days |= {day - back * DAY for day in self._days() if coupon_day(day) for back in (0, 1, 2)}
        return [self.first, *sorted(day for day in days if self.first < day < min(self.last, self.maturity)), self.last]

    def cash(self):
        """To the buyer of each trade of the book, at the final recoveries. Every auction is over by the last day."""
        begin = self.first + DAY
        while not coupon_day(begin):
            begin -= DAY
        cash = earned = 0.0
        for day in (begin + DAY * count for count in range((min(self.last, self.maturity) - begin).days + 1)):
            (paid, opening), (paid_now, closing) = self._state(day - DAY), self._state(day)
            earned = earned + COUPON / 360  # on each unit that lasts, since the last coupon
            cash = cash + paid_now - paid - earned * (opening - closing)
            if (coupon_day(day + DAY) and day + DAY < self.maturity) or day == self.maturity:
                cash, earned = cash - earned * closing, 0.0
        return NOTIONAL * cash

    def _state(self, today):
        """Each trade's losses so far and its notional left, at the end of a day."""
        gone = {name: event[3] for name, event in self.events.items() if event[0] <= today}
        loss = sum(self.weights[name] * (1 - rate) for name, rate in gone.items())
        recovered = sum(self.weights[name] * rate for name, rate in gone.items())
        rows = [
            (min(max(loss - a, 0), d - a), max(min(d, 1 - recovered) - max(a, loss), 0)) for a, d in pairwise(STRIKES)
        ]
        rows += [(1 - gone[rank - 1], 0) if rank - 1 in gone else (0, 1) for rank in (1, 3, 6)]
        rows += [
            (1 - (fixed or gone[name]), 0) if name in gone else (0, 1) for name, fixed in ((1, 0), (2, 0.25), (7, 0))
        ]
        return np.array([*rows, (loss, 1 - loss - recovered)], float).T

    def _days(self):
        return [self.first + DAY * count for count in range((self.last - self.first).days)]
