"""`POST /v1/books/import`, on made-up blotters."""

import pytest

from tests.app.imports.posting import codes, post, rows
from tests.app.imports.resaving import WAYS, as_workbook

BLOTTER = """Trade ID,Type,Underlying,Buy/Sell,Notional,Ccy,Maturity,Coupon,Tranche,Trade date,Upfront paid,Strategy
T1,Tranche,Café,Sold,10000000,EUR,20/12/2029,100,3-7%,15-Jan-25,-412000.5,carry
T2,CDS,ALPHA,B,2.5m,,5Y,5%,,15-Jan-25,,
"""
POOLS = "Basket,Name,Weight\nCafé,ALPHA,1500\nCAFÉ,BETA,2.5\n"
POOL = {"constituents": [{"name": "ALPHA", "notional": 1500}, {"name": "BETA", "notional": 2.5}]}
TRADES = [
    {
        **{"id": "T1", "product": "tranche", "basket": POOL, "attachment": 0.03, "detachment": 0.07, "side": "sell"},
        **{"notional": 1e7, "currency": "EUR", "maturity": "2029-12-20", "coupon_bp": 100, "trade_date": "2025-01-15"},
        **{"upfront_paid": -412_000.5, "tags": {"strategy": "carry"}},
    },
    {
        **{"id": "T2", "product": "cds", "name": "ALPHA", "side": "buy", "notional": 2.5e6, "maturity": "5Y"},
        **{"coupon_bp": 500, "trade_date": "2025-01-15"},
    },
]


def send(client, **fields):
    return post(client, "/v1/books/import", **{"name": "blotter", "store": False, **fields})


def trades(client, **fields):
    answer = send(client, **fields).json()
    assert "document" in answer, answer
    return answer["document"]["trades"]


@pytest.mark.parametrize("way", WAYS)
def test_a_blotter_saved_in_every_way(client, way):
    assert trades(client, trades=WAYS[way](rows(BLOTTER)), constituents=WAYS[way](rows(POOLS))) == TRADES


def test_the_second_table_may_be_in_the_same_file(client):
    beside = "\n".join(f"{left},,{right}" for left, right in zip(BLOTTER.splitlines(), POOLS.splitlines(), strict=True))
    for content in (BLOTTER + "\n" + POOLS, POOLS + BLOTTER, beside, as_workbook(A=rows(POOLS), B=rows(BLOTTER))):
        assert trades(client, trades=content) == TRADES


def test_a_stored_blotter_is_the_book_that_its_json_is(client):
    answer = send(client, trades=BLOTTER, constituents=POOLS, store=True)
    again = client.post("/v1/books", json={"name": "blotter", "trades": TRADES})
    assert (answer.status_code, answer.json()) == (201, {"book": again.json(), "warnings": []})


def test_every_product(client):
    blotter = """Id,Product,Name,Index,Basket,Tranche,Rank,Coupon,Expiry,Strike,Option type,Vol,Knock out,Region
1,Index,,IG,,,,100,,,,,,US
2,FTD,,,P,,1,100
3,CDO2,,,M,10-20%,,100
4,Index option,,IG,,,,,3M,60,Payer
5,CDS option,A,,,,,,3M,60,rec,45%,no
6,Tranche option,,IG,,3-7%,,,1Y,300,payer
Basket,Name,Attachment,Detachment
P,A
M,P,3%,7%
M,IG,7%,15%
"""
    pool, shared = {"constituents": [{"name": "A"}]}, ["Side=buy", "Notional=£5m", "Tenor=5Y", "Trade date=2025-01-15"]
    children = [
        {"basket": pool, "attachment": 0.03, "detachment": 0.07},
        {"basket": {"index": "IG"}, "attachment": 0.07, "detachment": 0.15},
    ]
    option = {"expiry": "3M", "strike_bp": 60}
    expected = [
        {"product": "index", "name": "IG", "coupon_bp": 100, "tags": {"region": "US"}},
        {"product": "nth_to_default", "basket": pool, "rank": 1, "coupon_bp": 100},
        {"product": "cdo_squared", "children": children, "attachment": 0.1, "detachment": 0.2, "coupon_bp": 100},
        {"product": "index_option", "name": "IG", "type": "payer", **option},
        {"product": "cds_option", "name": "A", "type": "receiver", "volatility": 0.45, "knock_out": False, **option},
        {"product": "tranche_option", "basket": {"index": "IG"}, "attachment": 0.03, "detachment": 0.07}
        | {"expiry": "1Y", "strike_bp": 300, "type": "payer"},
    ]
    terms = {"side": "buy", "notional": 5e6, "currency": "GBP", "maturity": "5Y", "trade_date": "2025-01-15"}
    found = trades(client, trades=blotter, supply=shared)
    assert found == [{"id": str(number), **terms, **trade} for number, trade in enumerate(expected, 1)]


def test_every_bad_row_of_both_tables_is_named_and_nothing_is_stored(client):
    blotter = """Id,Product,Name,Basket,Side,Notional,Maturity,Coupon,Tranche,Upfront
1,cds,A,,buy,10m,2029-12-20,100,,
2,swap,A,,buy,10m,2029-12-20,100,,
3,cds,A,,long,ten,5Y,100,,
3,cds,,,buy,10m,2029-13-20,,,2%
5,tranche,,X,buy,10m,2029-12-20,#REF!,7-3%,
6,tranche,,P,buy,0,2029-12-20,100,senior,
"""
    pools = "Basket,Name,Weight\nP,A,x\nP,A,1\n"
    problem = send(client, trades=blotter, constituents=pools, name="refused", store=True).json()
    columns = {3: ["Product"], 4: ["Side", "Notional", "Maturity"], 5: ["Id", "Name", "Maturity", "Coupon", "Upfront"]}
    columns |= {6: ["Basket", "Coupon", "Tranche"], 7: ["Notional", "Tranche"]}
    expected = [("trades", f"row {row}, column {title}") for row, titles in columns.items() for title in titles]
    expected += [("constituents", "row 2, column Weight"), ("constituents", "row 3, column Name")]
    assert sorted((each["field"], each["message"].partition(":")[0]) for each in problem["errors"]) == sorted(expected)
    assert client.get("/v1/books?name=refused").json()["items"] == []


@pytest.mark.parametrize(("meaning", "sides"), [("protection", ["buy", "sell"]), ("risk", ["sell", "buy"])])
@pytest.mark.parametrize("table", ["Notional (mm)\nA,10\nB,(5)", "Notional,Side\nA,1e7,long\nB,-5mm,short"])
def test_long_and_short_need_their_meaning(client, table, meaning, sides):
    fields = {"trades": f"Name,{table}", "supply": ["Maturity=2029-12-20", "Coupon=100"]}
    assert "`long_means`" in send(client, **fields).json()["detail"]
    found = trades(client, **fields, long_means=meaning)
    assert [(trade["side"], trade["notional"]) for trade in found] == list(zip(sides, (1e7, 5e6), strict=True))


def test_what_a_bare_blotter_leaves_open_is_warned_of(client):
    answer = send(client, trades="Name,Side,Notional,Maturity,Coupon,Upfront,Note\nA,buy,10,2029-12-20,100,5000,x")
    assert codes(answer.json()) == ["unit_suspect", "kind_assumed", "columns_as_tags", "ids_assumed", "kind_assumed"]


def test_a_book_has_its_limit(new_client):
    answer = send(new_client(max_book_trades=1), trades=BLOTTER, constituents=POOLS)
    assert answer.json()["code"] == "limit_exceeded"


def test_a_confirmations_headings(client):
    titles = "Trade ID,Reference Entity,Buy/Sell,Notional Amount,Notional Currency,Scheduled Termination Date"
    blotter = f'{titles},Fixed Rate\nA,ALPHA,Buy,"10,000,000",EUR,2029-12-20,1%'
    terms = {"side": "buy", "notional": 1e7, "currency": "EUR", "maturity": "2029-12-20", "coupon_bp": 100}
    assert trades(client, trades=blotter) == [{"id": "A", "product": "cds", "name": "ALPHA", **terms}]


@pytest.mark.parametrize("heading", ["Product", "Type"])
def test_a_first_to_default_has_rank_one(client, heading):
    blotter = f"Id,{heading},Index,Side,Notional,Maturity,Coupon,Rank\nA,FTD,IG,buy,10m,2029-12-20,100,"
    assert trades(client, trades=blotter)[0]["rank"] == 1
    assert "column Rank: '2' is not 1" in send(client, trades=blotter + "2").json()["detail"]
