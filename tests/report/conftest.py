"""Headless Chromium, which opens local files and nothing else."""

import shutil
from pathlib import Path

import pytest

NAMES = ("chromium", "chromium-browser", "google-chrome", "chrome")
OFF_LINE = (
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND",
)


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, NAMES)), None)
    if program is None:
        pytest.skip("there is no Chromium or Chrome on the PATH")
    playwright = pytest.importorskip("playwright.sync_api")
    with playwright.sync_playwright() as driver:
        chromium = driver.chromium.launch(executable_path=program, args=OFF_LINE)
        yield chromium
        chromium.close()


@pytest.fixture
def report(browser, cli):
    """`report("plan", ...)` opens the command's page, which may neither fail nor fetch anything."""
    context = browser.new_context(viewport={"width": 1280, "height": 900}, offline=True)
    context.set_default_timeout(120_000)
    complaints = []

    def open_report(*arguments):
        outcome = cli(*arguments, "--report", "report.html", "--json")
        assert outcome.status == 0, outcome.err
        page, address = context.new_page(), Path("report.html").resolve().as_uri()
        page.on("pageerror", lambda error: complaints.append(error.stack))
        page.on("console", lambda line: line.type == "error" and complaints.append(line.text))
        page.on("request", lambda one: one.url == address or complaints.append(one.url))
        page.goto(address)
        assert page.get_attribute("body", "data-ready"), complaints
        return page, outcome.json

    yield open_report
    context.close()
    assert complaints == []
