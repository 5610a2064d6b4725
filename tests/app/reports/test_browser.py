"""The first minutes, in a real browser that can reach nothing but the service."""

from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

from app.calculations.registry import calculation_of
from benchmarks.processes import Server
from tests.app.reports.reading import sheets

PATIENCE = 120_000  # milliseconds; a first pricing may have to compile
KEY = "a-secret-of-some-length"
CDS = calculation_of("cds_price")
CDS_REQUEST = next(iter(CDS.examples().values())).body


@pytest.fixture(scope="module")
def browser(chromium):
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--no-proxy-server"])


@contextmanager
def offline_page(browser, url):
    """Fails if a page asks for anything from elsewhere, throws, or breaks its content security policy."""
    faults = []

    def only_the_service(route):
        if route.request.url.startswith((f"{url}/", f"blob:{url}/")):
            route.continue_()
        else:
            faults.append(route.request.url)
            route.abort()

    with browser.new_context() as context:
        context.set_default_timeout(PATIENCE)
        context.route("**/*", only_the_service)
        context.on("weberror", lambda error: faults.append(str(error.error)))
        context.on("console", lambda line: faults.append(line.text) if "Security Policy" in line.text else None)
        page = context.new_page()
        page.goto(url)
        yield page
    assert faults == []


def test_the_explorer_runs_an_example_whose_report_opens(browser, server):
    with offline_page(browser, server.url) as page:
        page.get_by_role("link", name="Open the explorer").click()
        operation = page.locator(".opblock", has=page.locator('[data-path="/v1/tranches/price"]'))
        operation.locator(".opblock-summary-control").click()
        operation.locator("textarea").wait_for()
        with page.expect_response("**/v1/tranches/price") as sent:
            operation.get_by_role("button", name="Execute").click()
        assert sent.value.status == 200, sent.value.text()
        answer = sent.value.json()

        page.goto(server.url)
        page.get_by_role("row", name=answer["id"]).get_by_role("link", name="Report").click()
        page.wait_for_url(server.url + answer["links"]["report"])
        expect(page.get_by_role("heading", name="Tranche price")).to_be_visible()
        expect(page.locator("figure svg").first).to_be_visible()
        expect(page.get_by_role("cell", name=f"{answer['tranches'][0]['par_spread_bp']:,.2f}")).to_be_visible()


def test_the_explorer_has_every_route_and_example(client):
    whole, shown = (client.get(path).json() for path in ("/openapi.json", "/explorer.json"))
    assert shown["paths"].keys() == whole["paths"].keys()
    bodies = [each["paths"][CDS.path]["post"]["requestBody"]["content"]["application/json"] for each in (whole, shown)]
    assert bodies[0]["examples"] == bodies[1]["examples"]
    assert shown["components"]["schemas"]["Gaussian"]["properties"]["type"]["enum"] == ["gaussian"]


def test_with_keys_the_first_page_holds_no_data(new_client):
    client = new_client(api_keys=f"desk:{KEY}")
    answer = client.post(CDS.path, json=CDS_REQUEST, headers={"Authorization": f"Bearer {KEY}"}).json()
    home = client.get("/")
    assert home.status_code == 200
    assert answer["id"] not in home.text
    links = answer["links"]
    market_chart = f"/v1/markets/{answer['market_id']}/charts/rates.svg"
    for link in (links["report"], links["workbook"], *links["charts"].values(), market_chart):
        assert client.get(link).status_code == 401


@pytest.mark.validation
def test_a_key_unlocks_results_reports_and_workbooks(browser, tmp_path):
    with Server(tmp_path, warm_up=False, api_keys=f"desk:{KEY}") as server:
        answer = server.post(CDS.path, CDS_REQUEST, authorization=f"Bearer {KEY}")
        with offline_page(browser, server.url) as page:
            for key, shown in (("wrong", "That key is not valid."), (KEY, answer["id"])):
                page.get_by_label("API key").fill(key)
                page.get_by_role("button", name="Show results").click()
                page.get_by_text(shown).wait_for()
            with page.expect_popup() as opened:
                page.get_by_role("link", name="Report").click()
            opened.value.get_by_role("heading", name="CDS price").wait_for()
            expect(opened.value.locator("figure svg")).to_have_count(len(answer["links"]["charts"]))
            with page.expect_download() as download:
                page.get_by_role("link", name="Workbook").click()
            assert download.value.suggested_filename == f"cds_price-{answer['id']}.xlsx"
            assert "Contracts" in sheets(download.value.path().read_bytes())
