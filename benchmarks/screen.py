"""A screen of 100 options on one index of 125 names, in terms that the peers can price too."""

from datetime import date
from itertools import product

from benchmarks import pool

VALUATION_DATE, MATURITY = date.fromisoformat(pool.VALUATION_DATE), date(2030, 6, 20)
EXPIRIES = [date(2025, 4, 16), date(2025, 5, 21), date(2025, 6, 18), date(2025, 7, 16), date(2025, 9, 17)]
STRIKES_BP = [60.0 + 7.5 * step for step in range(10)]
OPTIONS = list(product(EXPIRIES, STRIKES_BP, ("payer", "receiver")))
COUPON_BP, SPREAD_BP, VOLATILITY = 100.0, 74.0, 0.45
