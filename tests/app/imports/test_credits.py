"""`POST /v1/credits/import`, on made-up files."""

import csv
import io
import re
import zipfile
from pathlib import Path

import pytest
import xlsxwriter

from tests.app.imports.resaving import WAYS, as_workbook

LAYOUTS = {
    "one_row_a_name": """Name,Recovery,Sector,Rating,Weight,5Y,6M,3Y
2E6448,0.35,Tech,BBB,1500,85.25,,0.55%
"Société, Inc.",25%,Energy,B,500,1250.5,1100,N/A
""",
    "one_row_a_quote": """Ticker,Tenor,Spread (bp),Recovery Rate,Sector,Rating,Weight
2E6448,5 Yr,85.25,35,Tech,BBB,1500
"Société, Inc.",60m,1250.5,25,Energy,B,500
2E6448,3y,55,35,,,
"Société, Inc.",0.5Y,1100,25,Energy,B,500
""",
    "markit": """Ticker,RedCode,Tier,Ccy,DocClause,Spread6m,Spread3y,Spread5y,Recovery,Rating5y,Sector,AvRating,Weight
2E6448,AA1,SUBLT2,USD,XR14,,1.10%,1.70%,20%,A,Tech,BBB,1500
2E6448,AA1,SNRFOR,USD,XR14,,0.55%,0.8525%,35%,A,Tech,BBB,1500
"Société, Inc.",BB2,SNRFOR,EUR,MM14,11%,,12.505%,25%,NR,Energy,B,500
""",
}
CREDITS = [
    {
        **{"name": "2E6448", "recovery": 0.35, "sector": "Tech", "rating": "BBB"},
        "quotes": [{"tenor": "3Y", "par_spread_bp": 55}, {"tenor": "5Y", "par_spread_bp": 85.25}],
    },
    {
        **{"name": "Société, Inc.", "recovery": 0.25, "sector": "Energy", "rating": "B"},
        "quotes": [{"tenor": "6M", "par_spread_bp": 1100}, {"tenor": "5Y", "par_spread_bp": 1250.5}],
    },
]


def send(client, content, **options):
    return client.post("/v1/credits/import", content=content, params=options).json()


def spreads(answer):
    return {credit["name"]: [quote["par_spread_bp"] for quote in credit["quotes"]] for credit in answer["credits"]}


def codes(answer):
    return [warning["code"] for warning in answer["warnings"]]


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_saved_in_every_way_gives_the_same_credits(client, layout, way):
    answer = send(client, WAYS[way](list(csv.reader(LAYOUTS[layout].splitlines()))))
    currencies = [credit.pop("currency", None) for credit in answer.get("credits", ())]
    assert answer.get("credits") == CREDITS, answer
    assert currencies == (["USD", "EUR"] if layout == "markit" else [None, None])
    assert [constituent["notional"] for constituent in answer["basket"]["constituents"]] == [1500, 500]


def test_a_clean_file_has_no_warnings_and_a_plain_one_says_what_was_assumed(client):
    assert codes(send(client, LAYOUTS["one_row_a_name"])) == []
    answer = send(client, "Name,Desk,5Y\nA,x,0.0055\nB,y,\nC,z,0.01\nTotal,,0.0155")
    assert codes(answer) == ["footer_skipped", "no_quotes", "unit_suspect", "recovery_assumed", "columns_not_read"]
    assert spreads(answer) == {"A": [0.0055], "C": [0.01]}


def test_spellings_that_look_alike_are_one_name(client):
    content = "Name,Sector,Tenor,Spread\nNestlé SA,Food,1Y,1\nNestle\u0301\xa0SA,FOOD,2Y,2\nNESTLÉ SA,Food,3Y,3"
    assert spreads(send(client, content)) == {"Nestlé SA": [1, 2, 3]}


def test_names_stay_text(client):
    content = 'Name,Recovery,5Y\n007,0.4,1\nNA,0.4,2\n="1E5",0.4,3\n=SUM(A1),0.4,4\nTotal,0.4,5'
    assert list(spreads(send(client, content))) == ["007", "NA", "1E5", "=SUM(A1)", "Total"]


@pytest.mark.parametrize(
    ("content", "place", "option", "value", "expected"),
    [
        ("Name;5Y\nA;1,250", "row 2, column 5Y", "decimal", "comma", [1.25]),
        ("Name\t5Y\n\nA\t1.250", "row 3, column 5Y", "decimal", "comma", [1250]),
        ("Name,Recovery,5Y\nB,40,\nC,40,1\nA,0.4,7", "row 4, column Recovery", "recovery_unit", "percent", [7]),
        ("Name,Ccy,5Y\nA,USD,50\nA,EUR,60", "row 3, column Ccy", "currency", "jpy,eur,usd", [60]),
        ("Name,DocClause,5Y\nA,XR14,50\nA,MM14,60", "row 3, column DocClause", "doc_clause", "XR14", [50]),
        ("Name,Tier,5Y\nA,SUBLT2,50\nA,SECDOM,60", "row 3, column Tier", "tier", "secdom", [60]),
        ("Date,Name,5Y\n13/02/2025,A,50\n12/02/2025,A,60", "row 3, column Date", "date", "2025-02-12", [60]),
        ("Name,Maturity,Spread\nA,06/07/2030,50", "row 2, column Maturity", "date_order", "day_first", [50]),
        ("Name,RED,5Y\nX,A,50\nX,B,60", "row 3, column 5Y", "name_column", "red", [50]),
        (as_workbook(One=[["Name", "5Y"], ["A", "1"]], Two=[["Name", "5Y"], ["A", "2"]]), "sheet", "sheet", "two", [2]),
    ],
    ids=lambda value: "file" if isinstance(value, bytes) else None,
)
def test_what_is_ambiguous_names_its_place_and_the_option_that_settles_it(
    client, content, place, option, value, expected
):
    problem = send(client, content)
    assert (problem["code"], problem["errors"][0]["field"]) == ("ambiguous_file", place)
    assert f"`{option}`" in problem["detail"]
    assert spreads(send(client, content, **{option: value}))["A"] == expected


@pytest.mark.parametrize(
    ("heading", "cell", "options", "expected"),
    [
        ("5Y", "0.0055", {"spread_unit": "fraction"}, 55),
        ("5Y", "55 bps", {"spread_unit": "percent"}, 55),
        ("5Y spread (%)", "0.55", {}, 55),
        ("5Y", "1 250,5", {}, 1250.5),
        ("5Y", "1'250.5", {}, 1250.5),
        ("5Y", "0,125", {}, 0.125),
        ("5Y", "5.5E+01", {}, 55),
    ],
)
def test_units_and_spellings_of_a_spread(client, heading, cell, options, expected):
    assert spreads(send(client, f"Name;{heading}\nA;{cell}", **options)) == {"A": [expected]}


def test_upfronts_maturities_and_defaults(client):
    content = "Name,Maturity,Upfront,Coupon,Recovery,Default date\nA,20-Dec-29,(1.5%),100,40%,\nB,,,,10%,2024-11-04"
    quoted, defaulted = send(client, content)["credits"]
    assert quoted["quotes"] == [{"maturity": "2029-12-20", "upfront": -0.015, "coupon_bp": 100}]
    assert defaulted["default"] == {"date": "2024-11-04", "recovery": 0.1}


def test_another_encoding_is_an_option(client):
    assert list(spreads(send(client, "Name,5Y\nŁódź,50".encode("cp1250"), encoding="cp1250"))) == ["Łódź"]


@pytest.mark.parametrize(
    ("content", "field"),
    [
        (b"", "file"),
        (bytes(range(256)), "file"),
        (b"PK\x03\x04 broken", "file"),
        (b"\xd0\xcf\x11\xe0", "file"),
        ("Name,5Y", "file"),
        ('Name,5Y,Note\nA,50,"open\nB,60,', "file"),
        ("Name,5Y\nA,50,5\nB,60", "row 2"),
        ("Name,5Y\nA,fifty", "row 2, column 5Y"),
        ("Name,5Y\nA,1.2.3", "row 2, column 5Y"),
        ("Name,5Y\nA,-5", "row 2, column 5Y"),
        ("Name,5Y\nA,1e999", "row 2, column 5Y"),
        ("Name,5Y\nA\0B,5", "row 2, column Name"),
        ("Name,3Y,5Y\n,5,6", "row 2, column Name"),
        ("Name,12M,1Y\nA,5,6", "row 1, column 1Y"),
        ("Name,Recovery,5Y\nA,140%,5", "row 2, column Recovery"),
        ("Name,Tenor,Spread\nA,soon,5", "row 2, column Tenor"),
        ("Name,Tenor,Spread\nA,999Y,5", "row 2, column Tenor"),
        ("Name,Tenor,Price\nA,5Y,99", "row 2, column Price"),
    ],
)
def test_a_bad_file_is_refused_at_its_place(client, content, field):
    problem = send(client, content)
    assert (problem["status"], problem["errors"][0]["field"]) == (422, field)


def test_limits(client, new_client):
    assert send(new_client(max_credits=1), LAYOUTS["one_row_a_name"])["code"] == "limit_exceeded"
    assert send(client, "Name,5Y\n" + "," * 5_000_000)["code"] == "limit_exceeded"
    inflating = io.BytesIO(as_workbook(Quotes=[["Name", "5Y"], ["A", "1"]]))
    with zipfile.ZipFile(inflating, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet2.xml", b" " * 20_000_000)
    assert send(client, inflating.getvalue())["code"] == "limit_exceeded"


def test_a_cell_in_a_sheets_far_corner_costs_nothing(client):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["Name", "5Y"])
        sheet.write_row(1, 0, [123456, 50])
        sheet.write("XFD1048576", "stray")
    assert spreads(send(client, content.getvalue())) == {"123456": [50]}


def test_the_manuals_samples_are_read(client):
    section = (Path(__file__).parents[3] / "docs/importing.md").read_text().partition("## Rates")[0]
    samples = re.findall(r"```csv\n(.*?)```", section, re.DOTALL)
    firsts = [send(client, sample)["credits"][0] for sample in samples]
    assert [{"tenor": "5Y", "par_spread_bp": 85} in first["quotes"] for first in firsts] == [True] * 4


@pytest.mark.parametrize("way", WAYS)
def test_a_file_uploaded_in_a_form_reads_as_it_does_alone(client, way):
    content = WAYS[way]([["Name", "Recovery", "5Y"], ["ALPHA", "0.4", "55"]])
    answer = client.post("/v1/credits/import", files={"file": ("credits", content)})
    assert (answer.status_code, answer.json()) == (200, client.post("/v1/credits/import", content=content).json())


def test_a_forms_other_fields_are_not_ignored(client):
    answer = client.post("/v1/credits/import", data={"recovery": "0.3"}, files={"file": ("a.csv", b"Name,5Y\nA,55")})
    assert (answer.status_code, answer.json()["code"]) == (422, "invalid_file")
    assert "options in the query" in answer.json()["detail"]


def test_a_file_whose_lines_were_joined_names_the_likely_cause(client):
    answer = client.post("/v1/credits/import", content="Name,Recovery,3Y,5YALPHA,0.4,55,85")
    assert "--data-binary" in answer.json()["detail"]


@pytest.mark.parametrize(("coupon", "expected"), [("5", ["unit_suspect"]), ("5%", []), ("25", [])])
def test_a_plain_coupon_that_looks_like_percent_is_a_warning(client, coupon, expected):
    assert codes(send(client, f"Name,Recovery,Tenor,Price,Coupon\nA,0.4,5Y,98.5,{coupon}\n")) == expected


@pytest.mark.parametrize(
    ("value", "shown"), [(0.0055, "0.00%"), (0.55, '0.00"%"'), (0.55, "0.00\\%"), (55, '0" bp"'), (55, "0.0_%")]
)
def test_a_workbooks_cell_is_read_as_it_is_shown(client, value, shown):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["RED code", "5Y"])
        sheet.write(1, 0, 7123, book.add_format({"num_format": "000000"}))
        sheet.write(1, 1, value, book.add_format({"num_format": shown}))
    (credit,) = send(client, content.getvalue())["credits"]
    assert (credit["name"], credit["quotes"][0]["par_spread_bp"]) == ("007123", 55)
