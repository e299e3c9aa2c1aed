"""The report and the dashboard, as a reviewer sees them."""

import shutil
import signal
import socket

import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright
from support import all_gone, descendants, finish, start, wait_for

pytestmark = pytest.mark.browser

QUIET = ["background-networking", "component-update", "sync", "quic"]


@pytest.fixture
def page():
    flags = [*(f"--disable-{each}" for each in QUIET), "--no-first-run"]
    flags.append("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        yield browser.new_page(viewport={"width": 1400, "height": 900})
        browser.close()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    finish(start(folder, "replicates=200"))
    return folder


def test_the_index_leads_to_a_self_contained_report(page, folder):
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto((folder / "results/index.html").as_uri())
    page.get_by_role("link", name="A <i>toy</i>").click()
    expect(page.locator(".badge")).to_have_text("reproduced")
    assert page.locator("h2").all_inner_texts()[:3] == ["Verdicts", "Figure", "Table"]
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [
        True,
        True,
    ]
    assert len([url for url in requests if not url.startswith("data:")]) == 2
    page.set_viewport_size({"width": 400, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 400


def test_the_dashboard_rebuilds_its_runs_and_shows_them(page, folder):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    server = start(folder, "action=dashboard", "replicates=200", f"tracking.port={port}")
    try:
        url = next(word for line in server.stdout for word in line.split() if "http://" in word)
        family, expect_slowly = descendants(server), {"timeout": 60_000}
        page.goto(url.partition("#")[0])
        page.get_by_role("link", name="toy", exact=True).first.click(**expect_slowly)
        unfold = page.get_by_text("A <i>toy</i>").locator("xpath=following::button[2]")
        expect(page.get_by_role("link", name="Experiments").first).to_be_visible(**expect_slowly)
        page.wait_for_url("**/experiments/*/*")
        unfold.click(**expect_slowly)
        expect(page.get_by_text("There is power.")).to_be_in_viewport(**expect_slowly)
        figure = page.locator("img[src*='rates.png']")
        expect(figure).to_be_in_viewport()
        expect(figure).to_have_js_property("naturalWidth", 660)
        page.screenshot(path=folder / "verdicts.png")

        chart = page.get_by_role("link", name="mean", exact=True).get_attribute("href")
        page.goto(url.partition("#")[0] + chart)
        expect(page.locator(".js-plotly-plot .xtitle")).to_have_text("effect", **expect_slowly)
        expect(page.get_by_text("mean: noisy (rejection_rate)")).to_be_visible()
        lines = page.evaluate("document.querySelector('.js-plotly-plot').data")
        summary = pd.read_csv(folder / "results/toy/summary.csv").groupby("method")
        assert {line["name"]: (line["x"], line["y"]) for line in lines} == {
            f"mean: {name}": (list(rows["value"]), pytest.approx(list(rows["rejection_rate"])))
            for name, rows in summary
        }
        page.screenshot(path=folder / "chart.png")

        page.goto(url)
        page.get_by_role("tab", name="Artifacts").click(**expect_slowly)
        expect(page.get_by_text("report.html").first).to_be_visible(**expect_slowly)
    finally:
        server.send_signal(signal.SIGINT)
    finish(server)
    wait_for(lambda: all_gone(family), 5)
