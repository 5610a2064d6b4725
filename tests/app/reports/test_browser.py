"""The first minutes, in a real browser that can reach nothing but the service."""

import json
from contextlib import contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from app.calculations.registry import calculation_of
from benchmarks.processes import Server
from tests.app.reports.reading import sheets

PATIENCE = 120_000  # milliseconds; a first pricing may have to compile
SAMPLES = Path(__file__).parents[3] / "examples" / "market_data"
KEY = "a-secret-of-some-length"
CDS = calculation_of("cds_price")
CDS_REQUEST = next(iter(CDS.examples().values())).body


@pytest.fixture(scope="module")
def browser(chromium):
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--no-proxy-server"])


@contextmanager
def offline_page(browser, url, prefix=""):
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
        page.goto(url + prefix)
        yield page
    assert faults == []


@pytest.mark.validation
def test_the_explorer_runs_an_example_whose_report_opens(browser, server):
    with offline_page(browser, server.url) as page:
        page.get_by_role("link", name="Open the explorer").click()
        operation = page.locator(".opblock").first  # it is open already
        operation.locator("textarea").wait_for()
        with page.expect_response("**/v1/tranches/price") as sent:
            operation.get_by_role("button", name="Execute").click()
        assert sent.value.status == 200, sent.value.text()
        answer = sent.value.json()

        with page.expect_popup() as opened:
            page.get_by_role("link", name="Open the report").click()
        opened.value.wait_for_url(server.url + answer["links"]["report"])

        page.go_back()  # to a home page that was shown before this answer existed
        page.get_by_role("row", name=answer["id"]).get_by_role("link", name="Report").click()
        page.wait_for_url(server.url + answer["links"]["report"])
        expect(page.get_by_role("heading", name="Tranche price")).to_be_visible()
        expect(page.locator("figure svg").first).to_be_visible()
        expect(page.get_by_role("cell", name=f"{answer['tranches'][0]['par_spread_bp']:,.2f}").first).to_be_visible()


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


def execute(explorer, path, files=(), fields=(), body=None):
    """Fills in one route of the explorer as a user would, and returns its answer."""
    operation = explorer.locator(".opblock-post", has=explorer.locator(f'[data-path="{path}"]'))
    operation.locator(".opblock-summary-control").click()
    for name in files:
        operation.locator(f'tr[data-property-name="{name}"] input[type=file]').set_input_files(SAMPLES / f"{name}.csv")
    for name, text in dict(fields).items():
        operation.locator(f'tr[data-property-name="{name}"] input[type=text]').fill(text)
    if body:
        operation.locator("textarea").fill(json.dumps(body))
    explorer.wait_for_timeout(1000)  # it takes up what was typed only after a pause
    with explorer.expect_response(f"**{path}") as sent:
        operation.get_by_role("button", name="Execute").click()
    assert sent.value.ok, sent.value.text()
    answer = sent.value.json()
    operation.locator(".opblock-summary-control").click()
    return answer


@pytest.mark.validation
@pytest.mark.parametrize(("keys", "prefix"), [("", ""), (f"desk:{KEY}", "/pricing")], ids=["keys off", "keys on"])
def test_spreadsheets_become_a_marked_book_whose_report_is_found_from_home(browser, tmp_path, keys, prefix):
    def follow(page, link):
        """With keys, a link opens in a new tab."""
        if not keys:
            link.click()
            return page
        with page.expect_popup() as opened:
            link.click()
        return opened.value

    with (
        Server(tmp_path, warm_up=False, api_keys=keys, root_path=prefix) as server,
        offline_page(browser, server.url, prefix) as home,
    ):
        explorer = follow(home, home.get_by_role("link", name="Open the explorer"))
        if keys:
            explorer.get_by_role("button", name="Authorize", exact=True).click()
            explorer.locator(".modal-ux input").fill(KEY)
            explorer.locator(".modal-ux button.authorize").click()
            explorer.locator(".modal-ux button.btn-done").click()
        files = ["credits", "rates", "index", "tranches"]
        (market,) = execute(explorer, "/v1/markets/import", files, {"valuation_date": "2025-02-10"})["markets"]
        book = execute(explorer, "/v1/books/import", ["trades"], {"name": "correlation"})["book"]
        skew = {"type": "base_correlation", "calibration": {"model": {"type": "base_correlation"}}}
        request = {"market": market["id"], "book": book["id"], "models": {"default": skew}}
        marks = execute(explorer, "/v1/books/price", body=request)
        value = f"{marks['total']['pv']:,.0f}"
        with explorer.expect_popup() as opened:
            explorer.get_by_role("link", name="Open the report").click()
        opened.value.get_by_role("heading", name="Book marks").wait_for()

        if keys:
            home.get_by_label("API key").fill(KEY)
            home.get_by_role("button", name="Show results").click()
        else:
            explorer.get_by_role("link", name="Home").click()
        home.set_viewport_size({"width": 360, "height": 740})
        home.get_by_text(marks["id"]).wait_for()
        assert home.evaluate("document.documentElement.scrollWidth") == 360
        home.get_by_role("searchbox").fill(book["id"])
        home.get_by_role("button", name="Search").click()
        home.get_by_text("No result matches.").wait_for()
        expect(home.get_by_text(value)).to_be_visible()

        page = follow(home, home.get_by_role("link", name="Report"))
        page.get_by_role("heading", name="Book correlation").wait_for()
        expect(page.locator(".tiles")).to_contain_text(value)
        with page.expect_download() as download:
            page.get_by_role("link", name="Latest marks as CSV").click()
        assert marks["id"] in download.value.path().read_text()
        report = follow(page, page.get_by_role("link", name="Detail"))
        report.get_by_role("cell", name="T1: IG 0–15% Dec 2029").wait_for()
