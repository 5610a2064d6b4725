"""`tranchery import`: from files to prices, with no editing."""

import csv
import json
from pathlib import Path

import pytest
import typer.main
from typer.testing import CliRunner

from app.cli import create_cli
from schemas.imports import BOOK_FILES, MARKET_FILES, BookOptions, MarketOptions
from tests.app.imports.resaving import WAYS

EXAMPLES = Path(__file__).parents[3] / "examples"

# CDX.NA.IG 43 at correlation 0.3, from QuantLib's ISDA curves and an exact recursion with legs summed daily.
CDX_TRANCHE_UPFRONTS = [0.393799, 0.098970, -0.006701, -0.043420]
CDX_MEAN_CDS_UPFRONT = -0.02167009
CDX_OPTIONS = {"valuation_date": "2025-02-10", "index_name": "IG"}


def invoke(**options):
    arguments = [part for name, value in options.items() for part in (f"--{name.replace('_', '-')}", str(value))]
    return CliRunner().invoke(create_cli(), ["import", *arguments], catch_exceptions=False)


def imported(**options):
    return json.loads(invoke(**options).stdout)


@pytest.fixture
def cdx(shared_data):
    parts = {"credits": "constituents", "rates": "sofr_swaps", "index": "index"}
    return {option: shared_data / f"cdx_ig43_2025-02-10_{part}.csv" for option, part in parts.items()}


def test_the_cdx_files_price_their_tranches(client, cdx):
    request = imported(credits=cdx["credits"], rates=cdx["rates"], into=EXAMPLES / "index_tranches.json", **CDX_OPTIONS)
    answer = client.post("/v1/tranches/price", json=request).json()
    assert [tranche["upfront"] for tranche in answer["tranches"]] == pytest.approx(CDX_TRANCHE_UPFRONTS, abs=1e-4)

    contracts = [{"name": each["name"], "maturity": "5Y", "coupon_bp": 100} for each in request["market"]["credits"]]
    names = client.post("/v1/cds/price", json={"market": answer["market_id"], "contracts": contracts}).json()
    mean = sum(name["upfront"] for name in names["contracts"]) / 125
    assert mean == pytest.approx(CDX_MEAN_CDS_UPFRONT, abs=1e-6)
    total = sum(each["upfront"] * (each["detachment"] - each["attachment"]) for each in answer["tranches"])
    assert total == pytest.approx(mean, abs=1e-6)


@pytest.mark.parametrize("method", ["isda", "linear_system", "spline"])
def test_every_cdx_quote_reprices_under_every_method(client, cdx, method):
    market = imported(**cdx, **CDX_OPTIONS, coupon_bp=100, survival_method=method, discount_method=method)
    quotes = [(credit["name"], quote) for credit in market["credits"] for quote in credit["quotes"]]
    assert len(quotes) == 125 * 11 - 4
    contracts = [{"name": name, "maturity": quote["tenor"]} for name, quote in quotes]
    answer = client.post("/v1/cds/price", json={"market": market, "contracts": contracts}).json()
    expected = [quote["par_spread_bp"] for _, quote in quotes]
    assert [each["par_spread_bp"] for each in answer["contracts"]] == pytest.approx(expected, abs=0.001)

    index_quotes = market["indices"][0]["quotes"]
    contracts = [{"name": "IG", "maturity": quote["tenor"], "coupon_bp": 100} for quote in index_quotes]
    answer = client.post("/v1/indices/price", json={"market": answer["market_id"], "contracts": contracts}).json()
    expected = [quote["quoted_spread_bp"] for quote in index_quotes]
    assert [each["quoted_spread_bp"] for each in answer["contracts"]] == pytest.approx(expected, abs=0.001)


def test_the_markit_sample_prices_on_a_flat_rate(client, shared_data):
    market = imported(credits=shared_data / "markit_single_name_composites_sample.csv", flat_rate=0.02)
    assert market["valuation_date"] == "2014-10-16"
    contracts = [{"name": credit["name"], "maturity": "5Y"} for credit in market["credits"]]
    prices = client.post("/v1/cds/price", json={"market": market, "contracts": contracts}).json()["contracts"]
    assert [each["par_spread_bp"] for each in prices] == pytest.approx([83.256, 476, 28, 49.422], abs=0.001)


@pytest.mark.parametrize("way", WAYS)
def test_the_public_files_saved_again_give_the_same_market(cdx, shared_data, tmp_path, way):
    markit = {"credits": shared_data / "markit_single_name_composites_sample.csv"}
    for files, options in ((cdx, CDX_OPTIONS), (markit, {"flat_rate": 0.02})):
        for option, path in files.items():
            (tmp_path / option).write_bytes(WAYS[way](list(csv.reader(path.read_text().splitlines()))))
        again, first = (
            # A workbook keeps sixteen digits, and Markit writes seventeen.
            json.loads(invoke(**paths, **options).stdout, parse_float=lambda text: f"{float(text):.13g}")
            for paths in ({option: tmp_path / option for option in files}, files)
        )
        assert again == first


def test_the_sample_files_make_a_whole_market():
    files = {part: EXAMPLES / "market_data" / f"{part}.csv" for part in ("credits", "rates", "index", "tranches")}
    result = invoke(**files, valuation_date="2025-02-10")
    market = json.loads(result.stdout)
    [index] = market["indices"]
    assert (result.stderr, index["name"]) == ("", "IG")
    assert market["discount"]["deposits"] == [{"tenor": "6M", "rate": 0.0428}]
    assert [each["notional"] for each in index["basket"]["constituents"]] == [30, 20, 25, 25]
    assert index["quotes"][1] == {"tenor": "5Y", "quoted_spread_bp": 148, "coupon_bp": 100}
    assert index["tranche_quotes"] == [
        {"maturity": "5Y", "attachment": 0, "detachment": 0.15, "upfront": 0.215, "coupon_bp": 100},
        {"maturity": "5Y", "attachment": 0.15, "detachment": 0.35, "par_spread_bp": 190},
    ]


def test_plain_percent_and_zero_rates(tmp_path):
    (tmp_path / "rates").write_text("Term (years),Zero rate\n0.5,0.9\n5,2.5")
    (tmp_path / "tranches").write_text("Maturity,Attach,Detach,Price,Coupon\n20/12/2029,1,3,71.5,500")
    files = {"credits": EXAMPLES / "market_data" / "credits.csv", **{path.name: path for path in tmp_path.iterdir()}}
    market = imported(**files, valuation_date="2025-02-10")
    assert market["discount"]["points"] == [{"tenor": "6M", "rate": 0.009}, {"tenor": "5Y", "rate": 0.025}]
    assert market["indices"][0]["tranche_quotes"] == [
        {"maturity": "2029-12-20", "attachment": 0.01, "detachment": 0.03, "price": 71.5, "coupon_bp": 500}
    ]


def test_a_message_names_the_file_and_the_flag(tmp_path):
    (tmp_path / "rates.csv").write_text("Tenor,Rate\n5Y,0.75")
    with pytest.raises(Exception, match="may be a fraction or percent") as raised:
        invoke(credits=EXAMPLES / "market_data" / "credits.csv", rates=tmp_path / "rates.csv")
    [fault] = raised.value.faults
    assert (fault.field, fault.message.endswith("--rate-unit")) == ("rates.csv", True)


def test_the_command_and_the_route_give_one_market(client):
    names = {"credits": "credits", "rates": "rates", "index": "index", "volatilities": "options"}
    files = {option: EXAMPLES / "market_data" / f"{name}.csv" for option, name in names.items()}
    printed = client.post("/v1/markets", json=imported(**files, valuation_date="2025-02-10")).json()
    sent = {option: path.read_bytes() for option, path in files.items()}
    posted = client.post("/v1/markets/import", files=sent, data={"valuation_date": "2025-02-10"}).json()
    assert (posted["markets"][0]["id"], posted["warnings"]) == (printed["id"], [])


def test_every_field_of_the_forms_is_a_flag():
    commands = typer.main.get_command(create_cli()).commands
    for name, fields in (
        ("import", {*MARKET_FILES, *MarketOptions.model_fields, "into", "history"}),
        ("import-book", {*BOOK_FILES, *BookOptions.model_fields, "into"}),
    ):
        assert {parameter.name for parameter in commands[name].params} == fields


def test_a_history_is_printed_one_market_a_line():
    arguments = [
        "import",
        "--credits",
        str(EXAMPLES / "market_data/history.csv"),
        "--flat-rate",
        "0",
        "--supply",
        "Tenor=5Y",
    ]
    assert "--history, or --valuation-date" in str(CliRunner().invoke(create_cli(), arguments).exception)
    lines = CliRunner().invoke(create_cli(), [*arguments, "--history"]).stdout.splitlines()
    assert [json.loads(line)["credits"][0]["quotes"][0]["par_spread_bp"] for line in lines] == [83, 84, 88, 86, 84, 85]


def test_the_sample_blotter_is_printed_as_a_book():
    arguments = ["import-book", "--trades", str(EXAMPLES / "market_data/trades.csv"), "--name", "sample"]
    result = CliRunner().invoke(create_cli(), arguments)
    notionals = [trade["notional"] for trade in json.loads(result.stdout)["trades"]]
    assert (notionals, result.stderr) == ([10e6, 25e6, 2e6, 5e6], "")


def test_a_files_control_characters_do_not_reach_the_terminal(tmp_path):
    (tmp_path / "credits.csv").write_text("Name,Recovery,5Y,\x1b[2J\nA,0.4,85,x")
    result = invoke(credits=tmp_path / "credits.csv", flat_rate=0, valuation_date="2025-02-10")
    assert result.stderr == "Warning: credits.csv: These columns were not read: \\x1b[2J.\n"
