"""Posting forms, as the tests of markets and books do."""

import csv

CREDITS = "Name,Recovery,5Y\nALPHA,0.4,85\nBETA,0.25,420\n"
FILES = ("credits", "rates", "index", "tranches", "volatilities", "trades", "constituents")


def post(client, path, headers=None, **fields):
    files = {name: (f"{name}.csv", fields.pop(name)) for name in FILES if name in fields}
    return client.post(path, files=files, data={k: v for k, v in fields.items() if v is not None}, headers=headers)


def preview(client, **fields):
    """The answer for a market that is not stored. What is not given is plain, and draws no warning."""
    plain = {"credits": CREDITS, "valuation_date": "2025-02-10", "flat_rate": None if "rates" in fields else 0.04}
    return post(client, "/v1/markets/import", **{**plain, "store": False, **fields}).json()


def market(client, **fields):
    answer = preview(client, **fields)
    assert "documents" in answer, answer
    return answer["documents"][0]


def codes(answer):
    return [warning["code"] for warning in answer["warnings"]]


def rows(text):
    return list(csv.reader(text.splitlines()))
