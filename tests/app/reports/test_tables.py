"""Tables as CSV files, and a book's latest marks."""

import lzma

import pytest

from app.examples.books import book_request
from tests.app.reports.reading import csv_records
from tests.app.reports.test_reports import market_of, price
from tests.compatibility.record import FOLDER


def test_a_table_has_the_apis_names_and_numbers(client):
    answer = price(client)
    tables = answer["links"]["tables"]
    assert client.get(f"/v1/results/{answer['id']}/tables").json() == tables
    response = client.get(tables["tranches"])
    assert response.headers["content-type"] == "text/csv; charset=utf-8"
    (row,) = csv_records(response)
    for name in ("attachment", "par_spread_bp", "pv"):
        assert float(row[name]) == answer["tranches"][0][name]
    assert row["maturity"] == "2029-12-20"
    assert [row["name"] for row in csv_records(client.get(tables["market-credits"]))] == ["A", "B", "C"]
    assert csv_records(client.get(tables["summary"]))[0]["valuation_date"] == "2025-02-10"
    missing = client.get(f"/v1/results/{answer['id']}/tables/nothing.csv")
    assert missing.status_code == 404
    assert "tranches" in missing.json()["detail"]


def test_a_name_is_never_a_formula_and_a_number_is_never_text(client):
    names = {"=1+2": "'=1+2", "+1": "'+1", "-A": "'-A", "@B": "'@B", " =C": "' =C", "'D": "''D"}
    names |= {name: name for name in ('E,"=F"', "三菱")}
    contracts = [{"name": name, "maturity": "5Y", "coupon_bp": 100} for name in names]
    answer = client.post("/v1/cds/price", json={"market": market_of(names), "contracts": contracts}).json()
    response = client.get(answer["links"]["tables"]["contracts"])
    assert response.content.startswith(b"\xef\xbb\xbf")
    rows = csv_records(response)
    assert [row["name"] for row in rows] == list(names.values())
    assert float(rows[0]["pv"]) == answer["contracts"][0]["pv"] < 0


def test_one_address_gives_a_books_latest_marks(new_client):
    client, request = new_client(), book_request()
    request["book"]["name"] = name = "a/b & c"

    def latest():
        return client.get("/v1/marks/latest.csv", params={"book": name})

    def mark(day, **changes):
        market = request["market"] | {"valuation_date": day}
        return client.post("/v1/books/price", json=request | {"market": market} | changes).json()

    assert latest().status_code == 404
    first = mark("2025-02-11")
    mark("2025-02-10")  # an earlier date, marked later
    rows = csv_records(latest())
    assert {row["id"]: float(row["pv"]) for row in rows} == {each["id"]: each["pv"] for each in first["trades"]}
    assert [row["side"] for row in rows] == ["sell", "sell", "buy", "buy"]

    request["book"]["trades"][-1]["name"] = "NOBODY"
    second = mark("2025-02-12", partial=True)
    later = csv_records(latest())
    assert list(later[0]) == list(rows[0])
    assert {(row["result_id"], row["valuation_date"]) for row in later} == {(second["id"], "2025-02-12")}
    assert (later[-1]["pv"], later[-1]["error"]) == ("", second["trades"][-1]["error"]["message"])


@pytest.mark.validation
@pytest.mark.parametrize("database", sorted(FOLDER.glob("format-*.db.xz")), ids=lambda path: path.name)
def test_results_stored_by_earlier_versions_have_tables_and_reports(database, new_client, tmp_path):
    (path := tmp_path / "stored.db").write_bytes(lzma.decompress(database.read_bytes()))
    client = new_client(database_url=f"sqlite:///{path}")
    results = {each["kind"]: each["id"] for each in client.get("/v1/results?limit=1000").json()["items"]}
    for identifier in (results[kind] for kind in results.keys() - {"batch", "replay"}):
        tables = client.get(f"/v1/results/{identifier}/tables").json()
        assert len(tables) > 2
        assert all(csv_records(client.get(address)) for address in tables.values())
        assert client.get(f"/v1/results/{identifier}/report").status_code == 200
    assert client.get("/").status_code == 200
