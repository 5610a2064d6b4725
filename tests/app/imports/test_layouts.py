"""Credits in unusual layouts, and workbooks as their specification allows them."""

import io
import zipfile

import pytest
import xlsxwriter

from app.imports.plausibility import suspect_units
from schemas.market import Market
from tests.app.imports.posting import codes, rows
from tests.app.imports.resaving import WAYS, as_workbook

ALPHA = {"name": "ALPHA", "recovery": 0.35, "quotes": [{"tenor": "5Y", "par_spread_bp": 85.5}]}
ACROSS = "Tenor (y),ALPHA,RR\nRecovery,35%,40%\n0.5,,41\n5,85.5,1250.25\n"


def send(client, content, **options):
    return client.post("/v1/credits/import", content=content, params=options).json()


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("Security,Tenor,PX_BID,PX_ASK,CDS_RECOVERY_RATE\nALPHA,five years,85,86,0.35", {}),
        ("Name,Recovery,5Y Bid,5Y Offer\nALPHA,35,85,86", {}),
        ("Name,Recovery,5Y\nALPHA,35,85 / 86", {}),
        ("Name,Recovery,Tenor,Spread,Bid,Ask\nALPHA,35,P5Y,85.5,70,80", {}),
        ("Name,Assumed recovery,Tenor,Spread change,Last\nALPHA,35,5,2,85.5", {}),
        ("Date,ALPHA 5Y\n2025-02-10,85.5", {"recovery": 0.35}),
        ("Tenor,ALPHA (%),EMPTY\n5Y,0.855", {"recovery": 0.35}),
        (",ALPHA\nRecovery,0.35\n5 Yr.,85.5", {}),
        ("Tenor,Rate,,Name,Recovery,5Y\n1Y,2.5,,ALPHA,0.35,85.5\n2Y,2.6", {}),
        ("Name,5Y,,Recovery\nALPHA,85.5,,0.35", {}),
        ("ALPHA;0,35;85,5", {"headings": "Name,Recovery,5Y"}),
        ("Wer,5Y,5Y,RQ\nALPHA,1,0.855,35", {"rename": ["wer=Name", "#3=5Y (%)", "RQ=Recovery"], "skip": "#2"}),
        ("Spread\n85.5", {"supply": ["Name=ALPHA", "Tenor=5Y", "Recovery=35%"]}),
    ],
)
def test_one_quote_in_many_layouts(client, content, options):
    answer = send(client, content, **options)
    assert answer.get("credits") == [ALPHA], answer


@pytest.mark.parametrize("way", WAYS)
def test_names_across_saved_in_every_way(client, way):
    first, second = send(client, WAYS[way](rows(ACROSS)))["credits"]
    assert first | {"name": first["name"].upper()} == ALPHA
    assert second["quotes"] == [{"tenor": "6M", "par_spread_bp": 41}, {"tenor": "5Y", "par_spread_bp": 1250.25}]


def test_a_name_across_the_top_is_no_unit_and_a_remark_is_no_name(client):
    answer = send(client, "Tenor,BP,CONCEPTS,Remarks\n5Y,40,50,checked")
    spreads = {credit["name"]: credit["quotes"][0]["par_spread_bp"] for credit in answer["credits"]}
    assert (spreads, codes(answer)[-1]) == ({"BP": 40, "CONCEPTS": 50}, "columns_not_read")


@pytest.mark.parametrize(
    ("content", "options", "field", "words"),
    [
        (ACROSS.replace("40%", "140%"), {}, "row 2, column RR", "recovery"),
        ("Name,5Y,Senior recovery est\nA,50,0.3", {}, "row 1, column Senior recovery est", "`rename`"),
        ("Name,5Y,Debt ccy\nA,50,EUR", {}, "row 1, column Debt ccy", "`skip`"),
        ("Name,Tenor,Bid\nA,5Y,50", {}, "row 2, column Bid", "one side"),
        ("Name,Tenor,Bid,Ask\nA,5Y,52,50", {}, "row 2, column Bid", "above the ask"),
        ("Name,Tenor,Spread\nA,60,50", {}, "row 2, column Tenor", "years or months"),
        ("Name,5Y\nA,50,,5\nB,60", {}, "row 2", "more cells than headings"),
        ("Name,5Y\nA,50", {"skip": "Sector"}, "skip", "there are Name, 5Y"),
        ("Name,5Y\nA,50", {"rename": "5Y=Colour"}, "rename", "no heading"),
        ("Name,5Y\nA,50", {"supply": "Tenor"}, "supply", "Tenor=5Y"),
        ("Tenor," + ",".join(f"N{i}" for i in range(2001)) + "\n5Y,1" * 2001, {}, "file", "4,000,000 cells"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else None,
)
def test_a_refusal_gives_the_place_and_the_remedy(client, content, options, field, words):
    problem = send(client, content, **options)
    assert (problem["errors"][0]["field"], words in problem["detail"]) == (field, True), problem


@pytest.mark.parametrize("spreads", [(0.85, 1.4, 12.5), (0.0085, 1.35, 0.02), (85, 140, 0.0125)])
def test_plain_spreads_that_may_be_percent_or_fractions_warn(client, spreads):
    content = "Name,Recovery,5Y\n" + "\n".join(f"N{at},0.4,{spread}" for at, spread in enumerate(spreads))
    assert codes(send(client, content)) == ["unit_suspect"]
    assert codes(send(client, content, spread_unit="percent")) == []


@pytest.mark.parametrize(
    ("quote", "expected"),
    [({"par_spread_bp": 0.0085}, 1), ({"upfront": 0.1, "coupon_bp": 0.05}, 1), ({"par_spread_bp": 4}, 0)],
)
def test_a_documents_spreads_that_look_like_fractions_are_noticed(quote, expected):
    credits = [{"name": "A", "quotes": [{"tenor": "5Y", **quote}]}, {"name": "B", "hazard_rate": 0.01}]
    document = {"valuation_date": "2025-02-10", "discount": {"type": "flat", "rate": 0}, "credits": credits}
    assert len(suspect_units(Market.model_validate(document))) == expected


def repacked(rename=str, edit=str):
    content = io.BytesIO()
    source = zipfile.ZipFile(io.BytesIO(as_workbook(Quotes=[["Name", "Recovery", "5Y"], ["ALPHA", "35%", "85.5"]])))
    with zipfile.ZipFile(content, "w") as archive:
        for name in source.namelist():
            archive.writestr(rename(name), edit(source.read(name).decode()))
    return content.getvalue()


@pytest.mark.parametrize(
    "changes",
    [
        {"rename": str.upper},
        {"rename": lambda name: name.replace("/", "\\")},
        {"rename": lambda name: name.removeprefix("xl/"), "edit": lambda text: text.replace('"xl/', '"')},
        {"edit": lambda text: text.replace('t="s"><v>3</v>', 't="inlineStr"><v>ALPHA</v><is><t>ALPHA</t></is>')},
    ],
    ids=["letter_case", "backslashes", "outside_xl", "inline_string_with_a_value"],
)
def test_a_workbook_packed_in_another_way(client, changes):
    assert repacked(**changes) != repacked()
    assert send(client, repacked(**changes)).get("credits") == [ALPHA]


def test_only_the_formulas_that_are_read_need_values(client):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet()
        sheet.merge_range("A1:D1", "Mid levels")
        sheet.write_row("A2", ["Name", "Recovery", "5Y", "Change"])
        sheet.write_row("A3", ["ALPHA", 0.35, None, "=C3-80"])
        sheet.write_formula("C3", "=171/2", None, 85.5)
        sheet.write_row("A4", ["Total", "=SUM(B3)", "=SUM(C3)"])
        sheet.set_column("B:B", options={"hidden": True})
    answer = send(client, content.getvalue())
    assert (answer["credits"], codes(answer)) == ([ALPHA], ["hidden_columns", "footer_skipped", "columns_not_read"])
