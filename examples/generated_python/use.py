"""Imports, prices and downloads with a client that openapi-python-client has generated. `check` runs it."""

import json
import sys
from datetime import date
from pathlib import Path

from api import Client
from api.api.calculations import tranche_price
from api.api.markets_and_baskets import import_credits, import_markets
from api.api.results import get_result_chart, get_result_report, get_result_table, get_result_workbook
from api.models import ImportMarketsBody, TrancheRequest
from api.types import File

client, examples = Client(base_url=sys.argv[1]), Path(sys.argv[2])


def sample(name):
    return File((examples / "market_data" / name).open("rb"), name)


print(len(import_credits.sync(client=client, body=sample("credits.csv")).credits_), "credits")
form = ImportMarketsBody(credits_=sample("credits.csv"), flat_rate=0.04, valuation_date=date(2025, 2, 10))
print(len(import_markets.sync(client=client, body=form).markets), "market")

request = TrancheRequest.from_dict(json.loads((examples / "tranches.json").read_text()))
answer = tranche_price.sync(client=client, body=request)
chart = get_result_chart.sync(answer.id, answer.links.charts.additional_keys[0], client=client)
print("chart:", b"<svg" in chart.payload.read())
print("workbook:", get_result_workbook.sync(answer.id, client=client).payload.read(2) == b"PK")
print("report:", "<html" in get_result_report.sync(answer.id, client=client))
print("table:", len(get_result_table.sync(answer.id, "tranches", client=client).splitlines()), "lines")
