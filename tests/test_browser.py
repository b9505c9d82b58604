"""The HTML edition and both reports, in Chromium with the network off."""

import os
import shutil
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

from wragsa import pages
from wragsa.edition import write_edition

ROOT = Path(__file__).parent.parent
NAMES = sorted(path.stem for path in (ROOT / "notebooks").glob("*.ipynb"))
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
pytestmark = pytest.mark.skipif(not CHROMIUM and not os.environ.get("CI"), reason="needs Chromium on the PATH")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root = tmp_path_factory.mktemp("edition")
    shutil.copytree(ROOT / "notebooks", root / "build")
    write_edition(root, NAMES, pd.read_csv(ROOT / "results" / "claims.csv", dtype=str, keep_default_na=False))
    for name in ("08_your_site", "09_your_plant"):
        report = pages.report_page(nbformat.read(root / "build" / f"{name}.ipynb", 4))
        (root / "html" / f"report_{name}.html").write_text(report, encoding="utf-8")
    return root / "html"


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM).new_context(offline=True)


@pytest.mark.parametrize("name", ["index", *NAMES, "report_08_your_site", "report_09_your_plant"])
def test_a_page_shows_whole_without_the_network(name, folder, browser):
    page, requests, complaints = browser.new_page(), [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))
    page.goto((folder / f"{name}.html").as_uri())
    assert [url for url in requests if not url.startswith("data:")] == [page.url] and complaints == []
    assert page.evaluate(
        "document.images.length && [...document.images].every(image => image.naturalWidth && image.alt)"
    )
    assert page.evaluate(
        "[...document.querySelectorAll('math')].every(formula => formula.getBoundingClientRect().width)"
    )
    prose = " ".join(page.locator("p, li").all_inner_texts() + page.locator("math").all_text_contents())
    assert "$" not in prose and "\\" not in prose
    page.set_viewport_size({"width": 420, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 420


def test_the_front_page_leads_to_typeset_mathematics(folder, browser):
    page = browser.new_page()
    page.goto((folder / "index.html").as_uri())
    assert page.locator("img").count() == 7
    assert page.locator("h3 + .table tbody tr").count() == len(pd.read_csv(ROOT / "results" / "claims.csv"))
    page.get_by_role("link", name="02 ·").click()
    top, bottom = (part.bounding_box() for part in page.locator("mfrac").first.locator("> *").all())
    assert top["y"] + top["height"] <= bottom["y"]
