"""Tenors, rolls, day counts and business days against QuantLib."""

import random
from datetime import date, timedelta

import pytest
import QuantLib

from pricing.dates.calendar import WEEKENDS
from pricing.dates.day_count import year_fraction
from pricing.dates.roll import standard_maturity
from pricing.dates.tenor import Tenor
from pricing.errors import PricingError

DAYS = [date(2023, 1, 1) + timedelta(days=offset) for offset in range(731)]


def peer(day):
    return QuantLib.Date.from_date(day)


@pytest.mark.parametrize(("roll", "rule"), [("quarterly", "CDS"), ("semiannual", "CDS2015")])
@pytest.mark.parametrize("tenor", ["3M", "6M", "57M", "5Y"])
def test_standard_maturities(roll, rule, tenor):
    for day in DAYS:
        expected = QuantLib.cdsMaturity(peer(day), QuantLib.Period(tenor), getattr(QuantLib.DateGeneration, rule))
        assert standard_maturity(day, tenor, roll) == expected.to_date(), day


def test_months_and_modified_following():
    for day in DAYS:
        assert Tenor.parse("1y1m").after(day) == (peer(day) + QuantLib.Period("13M")).to_date()
        moved = QuantLib.WeekendsOnly().adjust(peer(day), QuantLib.ModifiedFollowing)
        assert WEEKENDS.modified_following(day) == moved.to_date()


def test_the_bond_basis():
    generator, basis = random.Random(1), QuantLib.Thirty360(QuantLib.Thirty360.BondBasis)
    for _ in range(2000):
        start, end = sorted(generator.sample([day for day in DAYS if not 2 < day.day < 28], 2))
        assert year_fraction(start, end, "30/360") == pytest.approx(basis.yearFraction(peer(start), peer(end)))


@pytest.mark.parametrize("text", ["", "Y", "5", "5X", "99999Y"])
def test_what_is_not_a_usable_tenor_is_refused(text):
    with pytest.raises(PricingError):
        Tenor.parse(text)
