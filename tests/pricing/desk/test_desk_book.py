"""The library runs a desk's day without the service. Expected values are those of the plain `Book`."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

import pricing

MODELS = {"default": pricing.ConditionalModel(pricing.GaussianCopula.uniform(0.3))}
TERMS = {"maturity": date(2029, 12, 20), "coupon_bp": 100}


def market(day, scale=1.0):
    credits = [
        pricing.Credit(
            f"N{at}", quotes=[pricing.CdsQuote(maturity=TERMS["maturity"], par_spread_bp=scale * (50 + 30 * at))]
        )
        for at in range(6)
    ]
    return pricing.Market.build(date(2025, 2, day), pricing.FlatRate(0.04), credits)


@pytest.mark.parametrize("seed", range(3))
def test_netting_like_trades_changes_no_figure(seed):
    draws = np.random.default_rng(seed)
    kinds = [
        pricing.TrancheTrade(0.0, 0.2, **TERMS),
        pricing.TrancheTrade(0.2, 0.5, **TERMS),
        pricing.CdsTrade("N1", **TERMS),
    ]
    trades = [
        replace(
            kinds[draws.integers(3)],
            id=str(at),
            notional=draws.uniform(1e6, 1e7),
            side=str(draws.choice(["buy", "sell"])),
        )
        for at in range(12)
    ]
    book, today, later = pricing.DeskBook(list(map(pricing.Booking, trades)), MODELS), market(10), market(11, 1.1)
    plain, marks = pricing.Book(trades, MODELS).value(today), pricing.mark_book(book, today)
    assert len(marks.book.valuation.positions) <= 3
    assert marks.pv == pytest.approx(plain.pv)

    risk, expected = pricing.desk_risk(book, today), pricing.book_risk(plain).total
    assert (risk.total("cs01"), risk.total("correlation01")) == pytest.approx((expected.cs01, expected.correlation01))
    assert [each.jump_to_default for each in risk.names] == pytest.approx(
        [each.jump_to_default for each in expected.names]
    )

    wider = [pricing.Scenario("wider", [pricing.SpreadShift(scale=1.1)])]
    stress, profits = pricing.stress_book(marks, wider), pricing.run_scenarios(plain, wider).pnl
    assert stress.of_holdings(stress.pnl) == pytest.approx(profits)
    assert pricing.historical_pnl(marks, [today, later]).pnl == pytest.approx(profits.sum(axis=1))
    causes = pricing.explain_book(book, today, book, later).causes
    for name, each in pricing.attribute(plain, later).causes._asdict().items():
        assert getattr(causes, name) == pytest.approx(each, abs=1e-6), name


def test_a_booking_needs_an_id_of_its_own_and_a_date_for_its_tenor():
    trades = [
        pricing.CdsTrade("N1", id="a", **TERMS),
        pricing.CdsTrade("N2", id="a", **TERMS),
        pricing.CdsTrade("N1", id="b", maturity="5Y"),
    ]
    with pytest.raises(pricing.PricingError) as refusal:
        pricing.mark_book(pricing.DeskBook(list(map(pricing.Booking, trades))), market(10))
    assert [fault.field for fault in refusal.value.faults] == ["book.trades[1].id", "book.trades[2].trade_date"]
