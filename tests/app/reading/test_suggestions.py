"""A guess at what was meant is right, or is not made."""

import pytest

from app.reading.suggestions import meant
from schemas.market import Quote
from schemas.tranches import TrancheRequest

NAMES = [*Quote.model_fields, *TrancheRequest.model_fields, "attachment", "correlation", "rate", "cs01", "student_t"]


@pytest.mark.parametrize(
    ("word", "choice"),
    [
        ("corelation", "correlation"),
        ("atachement", "attachment"),
        ("tranche", "tranches"),
        ("modle", "model"),
        ("parSpreadBp", "par_spread_bp"),
        ("Student-T", "student_t"),
        ("par_spread", "par_spread_bp"),
        ("par_spread_bps", "par_spread_bp"),
        ("coupon", "coupon_bp"),
        ("market_id", "market"),
        ("corr", "correlation"),
    ],
)
def test_a_slip_is_recognised(word, choice):
    assert meant(word, NAMES) == choice


@pytest.mark.parametrize(
    "word", ["ref_spread_bp", "options", "detachment", "date", "ir01", "cs02", "spread_bp", "upfront_bp", "", "_"]
)
def test_another_word_gets_no_guess(word):
    assert meant(word, NAMES) is None


def test_a_word_that_could_be_either_of_two_gets_neither():
    assert meant("con", ["conventions", "contracts"]) is None
