"""Made-up files that were once misread or refused, each with its right answer."""

from pathlib import Path

import pytest

from tests.app.imports.posting import codes, market, preview

FOLDER = Path(__file__).parent / "files"


def file(name):
    return (FOLDER / name).read_bytes()


def credits(client, name, **options):
    return client.post("/v1/credits/import", content=file(name), params=options).json()


def column(answer, field):
    return [credit.get(field) for credit in answer["credits"]]


def curves(answer):
    return {
        credit["name"]: {quote["tenor"]: quote["par_spread_bp"] for quote in credit["quotes"]}
        for credit in answer["credits"]
    }


@pytest.mark.parametrize(
    ("name", "expected", "warning"),
    [
        ("fractions-distressed.csv", {"AAA": {"5Y": 85}, "BBB": {"6M": 13_500}}, "unit_assumed"),
        ("research-export.csv", {"AAA": {"5Y": 85}}, "unit_assumed"),
        ("hidden-row.xlsx", {"A": {"5Y": 55}, "OLD": {"5Y": 85}}, "hidden_rows"),
        ("formula-elsewhere.xlsx", {"A": {"5Y": 85}}, None),
        ("two-spaces.csv", {"ORCHID": {"6M": 41, "1Y": 48}}, None),
        (
            "names-across.csv",
            {"ORCHID": {"1Y": 31, "3Y": 61, "5Y": 90}, "TULIP": {"1Y": 52, "3Y": 95, "5Y": 140}},
            "names_across",
        ),
        (
            "table-beside.csv",
            {"ORCHID": {"3Y": 61, "5Y": 90}, "TULIP": {"3Y": 95, "5Y": 140}, "ASTER": {"3Y": 40, "5Y": 66}},
            "table_beside",
        ),
    ],
)
def test_spreads(client, name, expected, warning):
    answer = credits(client, name)
    assert (curves(answer), next(iter(codes(answer)), None)) == (expected, warning)


@pytest.mark.parametrize(("name", "real"), [("two-recoveries.csv", 0.15), ("research-export.csv", 0.25)])
def test_the_real_recovery_is_the_credits_and_the_assumed_one_its_quotes(client, name, real):
    answer = credits(client, name)
    assert (column(answer, "recovery"), column(answer, "quote_recovery")) == ([real], [0.4])


def test_a_dealers_run(client):
    (index,) = market(client, tranches=file("dealer-run.csv"))["indices"]
    shared = {"maturity": "5Y", "coupon_bp": 100, "reference": {"quoted_spread_bp": 47}}
    assert index["tranche_quotes"] == [
        {"attachment": 0, "detachment": 0.03, "upfront": 0.2525, "bid": 0.25, "ask": 0.255, "delta": 6.5, **shared},
        {"attachment": 0.03, "detachment": 0.07, "upfront": 0.0325, "bid": 0.032, "ask": 0.033, "delta": 3.4, **shared},
    ]


def test_low_rates_and_small_upfronts_ask_for_their_unit(client):
    files = {"rates": file("low-rates.csv"), "tranches": file("small-upfronts.csv")}
    assert "`rate_unit`" in preview(client, **files)["detail"]
    assert "`upfront_unit`" in preview(client, **files, rate_unit="percent")["detail"]
    found = market(client, **files, rate_unit="percent", upfront_unit="percent")
    assert [swap["rate"] for swap in found["discount"]["swaps"]] == [-4e-4, -2e-4, 1e-4, 5e-4, 8e-4, 12e-4]
    assert [quote["upfront"] for quote in found["indices"][0]["tranche_quotes"]] == [-0.0018, 0.0022]


def test_two_currencies_are_kept(client):
    assert column(credits(client, "two-currencies.csv"), "currency") == ["USD", "JPY"]
    found = market(client, credits=file("two-currencies.csv"), fx="JPY=0.0066")
    assert (found["currency"], column(found, "currency")) == ("USD", [None, "JPY"])
    assert found["currencies"]["JPY"]["fx"] == 0.0066


def test_sterling_counts_365_days(client):
    found = market(client, rates=file("sterling-rates.csv"))

    def factor(**conventions):
        stored = client.post("/v1/markets", json=found | {"discount": found["discount"] | conventions}).json()
        return client.get(f"/v1/markets/{stored['id']}/curves?at=5Y").json()["discount"]["points"]

    assert found["currency"] == "GBP"
    assert factor() == factor(swap_day_count="ACT/365F") != factor(swap_day_count="ACT/360")


def test_a_formula_that_was_never_calculated_is_no_zero(client):
    detail = credits(client, "formula-zero.xlsx")["detail"]
    assert ("B3" in detail, "recalculate the workbook and save" in detail) == (True, True)


def test_gbp_is_not_basis_points(client):
    constituents = credits(client, "sterling-notional.xlsx")["basket"]["constituents"]
    assert [each["notional"] for each in constituents] == [10_000_000, 10_000_000]


def test_error_cells_have_no_value_and_are_named(client):
    answer = credits(client, "error-cells.xlsx")
    assert [column(answer, field) for field in ("name", "sector", "rating")] == [["A"], [None], [None]]
    assert all(f"in {cell} " in answer["warnings"][0]["message"] for cell in ("C2", "D2", "A3", "A4", "C4"))


def test_a_merged_cell_holds_for_all_its_rows(client):
    answer = credits(client, "merged-sector.xlsx")
    assert (column(answer, "sector"), column(answer, "recovery")) == (["TECH", "TECH"], [0.25, 0.25])


def test_hidden_rows_can_be_left_out(client):
    assert column(credits(client, "hidden-row.xlsx", hidden_rows="skip"), "name") == ["A"]


def test_headings_are_matched_by_their_words(client):
    found = market(client, rates=file("rate-heading.csv"), index=file("index-headings.csv"))
    assert [swap["rate"] for swap in found["discount"]["swaps"]] == [0.0261, 0.0274]
    assert [quote["par_spread_bp"] for quote in found["indices"][0]["quotes"]] == [70.5, 110.5]


def test_a_wrongly_headed_column_is_renamed_or_skipped(client):
    assert "`rename` or `skip`" in credits(client, "wrong-column.csv")["detail"]
    assert curves(credits(client, "wrong-column.csv", skip="recovery")) == {"ORCHID": {"5Y": 90}, "TULIP": {"5Y": 340}}
    renamed = credits(client, "wrong-column.csv", rename="Recovery=Coupon", spread_kind="quoted")
    assert column(renamed, "quotes")[1] == [{"tenor": "5Y", "quoted_spread_bp": 340, "coupon_bp": 500}]


def test_a_missing_tenor_is_supplied(client):
    detail = credits(client, "no-tenor.csv")["detail"]
    assert all(part in detail for part in ("'Name', 'Coupon', 'Price', 'Recovery'", "lacks: Tenor", "`supply`"))
    supplied = credits(client, "no-tenor.csv", supply="Tenor=5Y")
    assert column(supplied, "quotes")[0] == [{"tenor": "5Y", "price": 108.4, "coupon_bp": 500}]
