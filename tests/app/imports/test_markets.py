"""`POST /v1/markets/import`: rates, runs of tranches and options, currencies and histories."""

import pytest
from playwright.sync_api import sync_playwright

from tests.app.imports.posting import CREDITS, codes, market, post, preview, rows
from tests.app.imports.resaving import WAYS, as_workbook

PATH = "/v1/markets/import"
HISTORY = {
    "credits": "Date,Name,Ccy,Recovery,5Y\n13-Feb-25,A,USD,0.4,85.5\n13-Feb-25,B,EUR,0.4,60\n"
    "14-Feb-25,A,USD,0.4,87\n14-Feb-25,B,EUR,0.4,61\n",
    "rates": "Date,Currency,Tenor,OIS_Rate,FX\n13/02/2025,USD,5Y,4.05,\n13/02/2025,EUR,5Y,0.2,1.04\n"
    "14/02/2025,USD,5Y,4.1,\n14/02/2025,EUR,5Y,0.21,1.05\n",
    "tranches": "Tranche,Tenor,Bid,Ask,Coupon,Ref,Delta\n0-3%,5Y,25,25.5,100,47,6.5\n",
    "volatilities": "Expiry,Tenor,Strike,Vol bid,Vol ask,Coupon\n19-Mar-25,5Y,52.5,41.5,42.5,100\n",
}
EQUITY = {"maturity": "5Y", "attachment": 0, "detachment": 0.03, "upfront": 0.2525, "coupon_bp": 500}
MEZZANINE = {"maturity": "5Y", "attachment": 0.03, "detachment": 0.07, "par_spread_bp": 120}
POINT = {"expiry": "3M", "maturity": "5Y", "strike_bp": 50, "coupon_bp": 100}


def swaps(rate):
    return {"type": "quotes", "swaps": [{"tenor": "5Y", "rate": rate}]}


def day(date, spreads, dollar, euro, fx):
    credits = [{"recovery": 0.4, "quotes": [{"tenor": "5Y", "par_spread_bp": spread}]} for spread in spreads]
    run = EQUITY | {"coupon_bp": 100, "bid": 0.25, "ask": 0.255, "reference": {"quoted_spread_bp": 47}, "delta": 6.5}
    point = {"expiry": "2025-03-19", "maturity": "5Y", "strike_bp": 52.5, "volatility": 0.42, "coupon_bp": 100}
    return {
        **{"valuation_date": date, "currency": "USD", "discount": swaps(dollar)},
        "currencies": {"EUR": {"discount": swaps(euro), "fx": fx}},
        "credits": [{"name": "A", **credits[0]}, {"name": "B", "currency": "EUR", **credits[1]}],
        "indices": [{"name": "INDEX", "tranche_quotes": [run], "volatilities": {"points": [point]}}],
    }


@pytest.mark.parametrize("way", WAYS)
def test_a_history_in_two_currencies_saved_in_every_way(client, way):
    answer = preview(client, **{name: WAYS[way](rows(text)) for name, text in HISTORY.items()}, valuation_date=None)
    assert answer.get("documents") == [
        day("2025-02-13", (85.5, 60), 0.0405, 0.002, 1.04),
        day("2025-02-14", (87, 61), 0.041, 0.0021, 1.05),
    ], answer
    assert "file_undated" in codes(answer)


def test_a_history_is_stored_whole_or_not_at_all(client):
    def stored():
        return [item["valuation_date"] for item in client.get("/v1/markets?label=imported").json()["items"]]

    files = {"credits": "Date,A\n2025-02-12,84\n2025-02-13,85\n2025-02-14,86\n", "supply": "Tenor=5Y"}
    rates = "Date,Maturity,Zero rate\n2025-02-13,2030-01-01,4%\n2025-02-14,{},4%\n"
    refused = post(client, PATH, **files, rates=rates.format("2025-01-01"), label="imported")
    assert (refused.status_code, refused.json()["detail"][:11], stored()) == (422, "2025-02-14:", [])

    first, again = (post(client, PATH, **files, rates=rates.format("2030-01-01"), label="imported") for _ in range(2))
    assert (first.status_code, again.status_code, sorted(stored())) == (201, 200, ["2025-02-13", "2025-02-14"])
    assert "days_left_out" in codes(first.json())
    latest = client.get(first.headers["location"]).json()
    assert (latest["id"], latest["credits"][0]["quotes"][0]["par_spread_bp"]) == (first.json()["markets"][1]["id"], 86)


def test_a_name_is_quoted_until_the_day_of_its_default(client):
    credits = "Date,Name,Recovery,5Y,Default date\n2025-02-13,A,0.2,9000,2025-02-14\n2025-02-14,A,0.2,,2025-02-14"
    before, after = (each["credits"][0] for each in preview(client, credits=credits, valuation_date=None)["documents"])
    assert (before["quotes"][0]["par_spread_bp"], after["default"]) == (9000, {"date": "2025-02-14", "recovery": 0.2})


def test_a_history_has_a_limit(client):
    dates = (f"{year}-{month}-{day},85" for year in range(2010, 2017) for month in range(1, 13) for day in range(1, 29))
    problem = preview(client, credits="\n".join(["Date,A 5Y", *dates]), valuation_date=None)
    assert (problem["code"], "2,000" in problem["detail"]) == ("limit_exceeded", True)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("Tenor,0-3%,3-7% (bp)\n5Y,25.25%,120", {"coupon_bp": 500}),
        ("Tenor,0-3 upfront,3-7 spread\n5Y,25.25,120", {"coupon_bp": 500}),
        ("Tranche,Tenor,Last,Coupon\n0-3%,5Y,25.25,500\n3-7%,5Y,120,0", {}),
        ("Tranche,Coupon,5Y\nEquity 0-3,500,25.25\n3% - 7%,,120", {}),
        (
            "Attach,Detach,Mid,Running,Quote type\n0,3,25.25,500,Upfront\n3,7,120,,Spread",
            {"supply": "tranches:Term=5Y"},
        ),
    ],
)
def test_tranches_in_many_layouts(client, content, options):
    assert market(client, tranches=content, **options)["indices"][0]["tranche_quotes"] == [EQUITY, MEZZANINE]


def test_a_run_in_prices_has_a_price_as_its_reference(client):
    run = "Tranche,Tenor,Price,Coupon,Ref\n0-15%,5Y,45/46,500,107.25"
    (quote,) = market(client, tranches=run)["indices"][0]["tranche_quotes"]
    assert [quote[name] for name in ("price", "bid", "ask", "reference")] == [45.5, 45, 46, {"price": 107.25}]


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("Expiry,Tenor,50\n3M,5Y,42", {}, {"volatility": 0.42}),
        ("Strike,Tenor,3M vol\n50,5Y,42%", {}, {"volatility": 0.42}),
        ("Expiry,Tenor,Strike,Payer,Receiver,Vol,Ref\n3M,5Y,50,20/22,8/10,42,47", {}, {"volatility": 0.42}),
        (
            "Expiry,Tenor,Strike,Payer,Receiver,Ref\n3M,5Y,50,20/22,8/10,150",
            {"premium_unit": "bp", "index": "Tenor,Spread\n5Y,150"},
            {"premium": 0.0009, "type": "receiver"},
        ),
    ],
)
def test_options_in_many_layouts(client, content, options, expected):
    found = market(client, volatilities=content, coupon_bp=100, **options)
    assert found["indices"][0]["volatilities"]["points"] == [POINT | expected]


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"tranches": "Tranche,Tenor,Bid,Ask,Coupon\n15-25,5Y,98,99,500"}, "Quote type"),
        ({"tranches": "Tranche,Tenor,Bid,Ask,Coupon\n0-3,5Y,25,26,500\n3-7,5Y,180,184,100"}, "Quote type"),
        ({"tranches": "Tenor,0-3%,3-7%\n5Y,25,120"}, "too low for the equity"),
        ({"tranches": "Tranche,Tenor,Upfront,Coupon,Ref\n0-15,5Y,55,500,107"}, "Ref price"),
        ({"tranches": "Tranche,Tenor,Lvl,Coupon\n0-3,5Y,25,100\n3-7,5Y,3,100"}, "standard coupon"),
        ({"tranches": "Tranche,Tenor,Spread,Best bid lvl\n3-7,5Y,120,118"}, "Best bid lvl"),
        ({"volatilities": "Expiry,Tenor,Strike,Vol\n3M,5Y,106,8"}, "Strike price"),
        ({"volatilities": "Expiry,Tenor,Strike price,Vol\n3M,5Y,106,8"}, "`volatility_model`"),
        ({"volatilities": "Expiry,Tenor,Strike,Payer\n3M,5Y,50,21"}, "`premium_unit`"),
        ({"volatilities": "Expiry,Tenor,Strike,Payer,Ref\n3M,5Y,50,21bp,47"}, "not the index's quote"),
        ({"rates": "Term,Yield\n5Y,4"}, "'Term', 'Yield'. It lacks: Rate"),
        ({"rates": "Term,Yield\n5Y,4"}, "start its value with rates:"),
        ({"rates": "Tenor,USD,EUR\n5Y,4,2"}, "`market_currency`"),
        ({"rates": "Tenor,USD\n5Y,4", "credits": "Name,Ccy,5Y\nA,EUR,50"}, "no rates in EUR"),
        ({"rates": "Tenor,USD,EUR\n5Y,4,2", "credits": "Name,Ccy,5Y\nA,EUR,50", "market_currency": "USD"}, "`fx`"),
        ({"rates": "Date,Ccy,5Y\n2025-02-10,USD,4\n2025-02-11,EUR,2", "valuation_date": None}, "every day"),
        ({"skip": "index:Bid"}, "that file is missing"),
        ({"flat_rate": None}, "`flat_rate`"),
        ({"valuation_date": None}, "no file gives the day"),
        ({"valuation_dat": "2025-02-10"}, "valuation_date"),
        ({"label": ["a", "b"]}, "twice"),
        ({"trades": CREDITS}, "no such file"),
    ],
)
def test_a_refusal_says_what_would_settle_it(client, fields, words):
    problem = preview(client, **fields)
    assert (problem.get("status"), words in problem.get("detail", "")) == (422, True), problem


@pytest.mark.parametrize(
    ("fields", "code"),
    [
        ({"rates": "Tenor,Rate\n5Y,0.04"}, "unit_assumed"),
        ({"tranches": "Tranche,Tenor,Upfront,Coupon\n3-7,5Y,0.12,100"}, "unit_assumed"),
        ({"tranches": "Tranche,Tenor,Upfront,Running\n3-7,5Y,,100"}, "kind_assumed"),
        ({"rates": "Tenor,Rate\n5Y,40"}, "unit_suspect"),
        ({"credits": "Name,Recovery,Real recovery,5Y\nA,0.4,0.2,50"}, "columns_not_read"),
        ({"index": "Tenor,PX_LAST,Coupon\n5Y,107.2,500"}, "kind_assumed"),
        ({"credits": "Name,Recovery,Ccy,5Y\nA,0.4,USD,50\nB,0.4,EUR,50"}, "currencies_merged"),
        ({"rates": "Tenor,USD,EUR\n5Y,4,2", "market_currency": "USD"}, "currency_left_out"),
    ],
)
def test_what_could_be_read_otherwise_is_a_warning(client, fields, code):
    assert codes(preview(client, **fields)) == [code]


@pytest.mark.parametrize(("code", "expected"), [("USD", None), ("GBP", "GBP")])
def test_unnamed_rates_take_the_credits_currency_only_if_it_changes_them(client, code, expected):
    found = market(client, credits=f"Name,Ccy,5Y\nA,{code},50", rates="Tenor,Rate\n5Y,4%")
    assert found.get("currency") == expected


def test_one_workbook_serves_as_every_file(client):
    index = "Tenor,Index_Mid,Recovery\n5Y,150,30%"
    book = as_workbook(Credits=rows(CREDITS), Curve=rows("Tenor,Rate\n5Y,4%"), Index=rows(index))
    found = market(client, credits=book, rates=book, index=book)
    quotes = [{"tenor": "5Y", "par_spread_bp": 150}]
    assert (found["discount"], found["indices"]) == (
        swaps(0.04),
        [{"name": "INDEX", "recovery": 0.3, "quotes": quotes}],
    )


def test_a_retry_gets_the_first_answer_though_its_boundary_differs(client):
    fields = {"credits": CREDITS, "flat_rate": 0.0123, "valuation_date": "2025-02-10", "label": ""}
    answers = [post(client, PATH, {"Idempotency-Key": "import"}, **fields) for _ in range(2)]
    assert [answer.status_code for answer in answers] == [201, 201]


@pytest.mark.parametrize(
    ("sent", "words"),
    [
        ({"content": CREDITS}, "multipart form"),
        ({"files": {"credits": (None, "credits.csv")}}, "credits=@"),
        ({"files": {"rates": ("a", CREDITS)}}, "needs the file credits"),
        ({"content": "--a\r\n\r\nb", "headers": {"Content-Type": "multipart/form-data; boundary=a"}}, "cut short"),
    ],
)
def test_a_request_that_is_no_such_form(client, sent, words):
    assert words in client.post(PATH, **sent).json()["detail"]


@pytest.mark.validation
def test_the_explorer_sends_the_files_that_are_picked_and_no_placeholders(server, chromium):
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        page.set_default_timeout(120_000)  # the explorer is slow to draw on a busy machine
        page.goto(f"{server.url}/docs#/Markets%20and%20baskets/import_markets")
        form = page.locator('[id$="-import_markets"]')
        for name in ("credits", "rates"):
            file = {"name": name, "mimeType": "text/csv", "buffer": HISTORY[name].encode()}
            form.locator(f'tr[data-property-name="{name}"] input[type=file]').set_input_files(file)
        assert form.locator("input[type=file]").count() == 5
        with page.expect_response("**/v1/markets/import") as sent:
            form.locator("button.execute").click()
        assert [each["valuation_date"] for each in sent.value.json()["markets"]] == ["2025-02-13", "2025-02-14"]


_INDEX = "Tenor,Spread,Coupon\n5Y,230,100\n"


@pytest.mark.parametrize(("heading", "strike"), [("Strike", "90%"), ("Strike (%)", "106.5")])
def test_a_strike_in_percent_of_the_forward_or_of_par_is_no_spread(client, heading, strike):
    answer = preview(client, index=_INDEX, volatilities=f"Expiry,Tenor,{heading},Vol\n3M,5Y,{strike},40\n")
    assert answer["code"] == "ambiguous_file"
    found = market(client, index=_INDEX, volatilities=f"Expiry,Tenor,{heading},Vol\n3M,5Y,2.5%,40\n")
    assert found["indices"][0]["volatilities"]["points"][0]["strike_bp"] == 250


@pytest.mark.parametrize(
    ("files", "warns"),
    [
        ({"rates": "Tenor,Rate\n1Y,0.042\n5Y,4.05\n"}, True),
        ({"rates": "Tenor,Rate\n1Y,0.042\n3Y,0.6\n5Y,1.2\n"}, False),
        ({"index": _INDEX, "volatilities": "Expiry,Tenor,Strike,Vol\n3M,5Y,230,0.4\n6M,5Y,230,42\n"}, True),
    ],
)
def test_a_fraction_among_percent_is_warned_of(client, files, warns):
    assert ("unit_suspect" in codes(preview(client, **files))) == warns
