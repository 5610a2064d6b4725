"""Makes book.png, the page of the made-up book of examples/desk_week.py. Run `python -m docs.images.book`.

It needs the development packages and Chromium.
"""

import io
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

from benchmarks.processes import Server

HERE = Path(__file__).parent
STRESSES = {
    "Spreads widen": [{"type": "index_spread_scale", "value": 1.5, "names_follow": True}],
    "Spreads tighten": [{"type": "index_spread_scale", "value": 0.8, "names_follow": True}],
    "Correlation falls": [{"type": "correlation", "value": -0.05}],
    "The euro falls": [{"type": "fx_scale", "value": 0.9}],
}

with tempfile.TemporaryDirectory() as folder, Server(Path(folder), warm_up=False) as server:
    subprocess.run([sys.executable, "examples/desk_week.py", server.url], cwd=HERE.parents[1], check=True)
    # The example measures risk only on its first day, and runs no stresses.
    mark = server.client.get("/v1/marks", params={"book": "week example"}).json()["items"][-1]
    request = server.client.get(f"/v1/results/{mark['result_id']}/request").json()
    server.post("/v1/books/risk", request)
    scenarios = [{"name": name, "shifts": shifts} for name, shifts in STRESSES.items()]
    server.post("/v1/books/scenarios", request | {"scenarios": scenarios})
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--no-proxy-server"])
        page = browser.new_page(viewport={"width": 1080, "height": 800})
        page.goto(f"{server.url}/v1/books/{mark['book_id']}/report")
        picture = Image.open(io.BytesIO(page.screenshot(full_page=True)))
picture.convert("RGB").quantize(128, Image.Quantize.FASTOCTREE).save(HERE / "book.png", optimize=True)
