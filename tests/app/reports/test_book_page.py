"""A book's page, and the lists of the home page."""

import html
import re

import pytest

from app.examples.books import book_request
from app.reports import overview
from tests.app.reports.reading import Page
from tests.app.reports.test_reports import market_of

NAME = "<b>desk</b> 100%"


def swaps_book(name=NAME):
    terms = {"product": "cds", "maturity": "2029-12-20", "coupon_bp": 500, "notional": 1e7}
    return {"name": name, "trades": [{"id": each, "name": each, **terms} for each in "AB"]}


def market_on(day):
    return market_of("AB") | {"valuation_date": f"2025-02-{day}", "currency": "USD"}


def test_a_books_page_has_its_latest_results_and_says_what_is_old_or_missing(new_client, database_url):
    client = new_client(database_url=database_url)
    book = client.post("/v1/books", json=swaps_book()).json()["id"]

    def run(route, day, **more):
        return client.post(f"/v1/books/{route}", json={"book": book, "market": market_on(day)} | more).json()

    def page():
        response = client.get(f"/v1/books/{book}/report").raise_for_status()
        assert NAME not in response.text
        return Page(response.text)

    assert "POST /v1/books/price" in page().texts
    latest, earlier = run("price", 12), run("price", 11)
    risk = run("risk", 11)
    run("risk", 11, measures=["theta"])  # later, but without the names
    week = run("pnl-attribution", 10, to_market=market_on(12))
    run("pnl-attribution", 11, to_market=market_on(11))  # it starts later, but ends sooner
    shown = page()
    assert f"Book {NAME}" in shown.texts
    figures = latest["total"]["pv"], week["total"]["pnl"], risk["total"]["cs01"], risk["names"][0]["jump_to_default"]
    assert {f"{figure:,.0f}" for figure in figures} <= set(shown.texts)
    change = latest["total"]["pv"] - earlier["total"]["pv"]
    assert ["2025-02-12", f"{latest['total']['pv']:,.0f}", f"{change:,.0f}"] in shown.rows
    assert "Of 2025-02-11, while the latest figures are of 2025-02-12." in shown.texts
    assert [text for text in shown.texts if text.startswith("POST")] == [
        "POST /v1/books/scenarios",
        "POST /v1/books/var",
    ]
    assert "other_version" not in shown.texts
    client.post("/v1/books", json={"base": book, "remove": ["A"]})
    assert "other_version" in page().texts

    assert f"{latest['total']['pv']:,.0f}" in Page(client.get("/", params={"search": "DESK</b> 100%"}).text).texts
    assert "No book matches." in client.get("/", params={"search": "d%k"}).text
    assert client.get(f"/v1/books/bok_{'0' * 32}/report").status_code == 404


def test_a_trade_that_a_mark_lacks_is_warned_of_wherever_the_mark_is_shown(new_client):
    client, request = new_client(), book_request() | {"partial": True}
    request["book"]["trades"][-1]["name"] = "NOBODY"
    book = client.post("/v1/books/price", json=request).json()["book_id"]
    texts = Page(client.get(f"/v1/books/{book}/report").text).texts
    assert {"only 3 of 4 trades", "widest: buy NOBODY CDS 5Y:", "2025-02-10, without 1 trade"} <= set(texts)
    assert "without 1 trade" in client.get("/").text


@pytest.mark.parametrize("keys", ["", "desk:secret"])
def test_the_home_page_is_paged_and_searched(new_client, monkeypatch, keys):
    monkeypatch.setattr(overview, "RESULTS_A_PAGE", 2)
    monkeypatch.setattr(overview, "BOOKS_A_PAGE", 2)
    client = new_client(api_keys=keys)
    address = "/v1/overview" if keys else "/"
    assert client.get(address).status_code == (401 if keys else 200)
    client.headers["Authorization"] = "Bearer secret"
    answers = [
        client.post("/v1/books/price", json={"book": swaps_book(f"book {day}"), "market": market_on(day)}).json()
        for day in (10, 11, 12)
    ]
    ids = [each["id"] for each in answers]

    def shown(text):
        return list(dict.fromkeys(re.findall(r"res_\w+", text))), re.findall(r"<strong>book (\d+)", text)

    def follow(text, link):
        return client.get(address + html.unescape(re.search(rf'href="\./(\?[^"]*)">{link}', text)[1])).text

    first = client.get(address).text
    assert shown(first) == ([ids[2], ids[1]], ["12", "11"])
    assert {"2025-02-12", "eod", f"{answers[2]['total']['pv']:,.0f}", "USD"} <= set(Page(first).texts)
    assert shown(follow(first, "Older results")) == ([ids[0]], ["12", "11"])
    assert shown(follow(first, "Older books")) == ([ids[2], ids[1]], ["10"])
    for search, found in (
        (f" {ids[0]} ", ([ids[0]], [])),
        (ids[0][4:16], ([ids[0]], [])),
        (answers[1]["market_id"], ([ids[1]], [])),
        (answers[0]["book_id"], ([], ["10"])),
        ("", shown(first)),
    ):
        assert shown(client.get(address, params={"search": search}).text) == found
    for bad in ({"cursor": "x"}, {"books": -1}, {"search": "a\0b"}):
        assert client.get(address, params=bad).status_code == 422


def test_a_very_large_result_is_listed_without_being_read(new_client, monkeypatch):
    monkeypatch.setattr(overview, "_MAX_CHARACTERS", 10)
    monkeypatch.setattr(overview, "contents_of", None)
    client = new_client()
    answer = client.post("/v1/books/price", json={"book": swaps_book(), "market": market_on(10)}).json()
    assert {answer["id"], f"{answer['total']['pv']:,.0f}"} <= set(Page(client.get("/").text).texts)
