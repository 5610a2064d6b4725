"""A screen of 100 options on one index of 125 names, in terms that the peers can price too."""

from datetime import date
from itertools import product

VALUATION_DATE, MATURITY = date(2025, 2, 10), date(2029, 12, 20)
EXPIRIES = [date(2025, 3, 19), date(2025, 4, 16), date(2025, 5, 21), date(2025, 6, 18), date(2025, 8, 20)]
STRIKES_BP = [60.0 + 7.5 * step for step in range(10)]
OPTIONS = list(product(EXPIRIES, STRIKES_BP, ("payer", "receiver")))
COUPON_BP, SPREAD_BP, VOLATILITY = 100.0, 74.0, 0.45
