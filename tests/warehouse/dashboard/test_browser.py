import signal
from urllib.parse import urlsplit

import fastexcel
import pytest
from playwright.sync_api import expect

from tests.browser import CHROMIUM, browser_page, dashboard, go_to, rows_of, wait_until_drawn
from tests.odd_stores import ODD_COLUMN, ODD_IDS, SPIKED, run_keyed
from tests.processes import PATIENCE

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs chromium on PATH")


def charts(page):
    return page.locator('[data-testid="stVegaLiteChart"] svg.marks')


@pytest.mark.long
def test_a_planner_goes_through_every_page_and_sees_new_runs_appear(tmp_path):
    store, log, requested = tmp_path / "store", tmp_path / "log", set()
    with dashboard(store, log) as (process, url), browser_page(height=1_600) as page:
        page.on("request", lambda request: requested.add(urlsplit(request.url).netloc))
        page.goto(url)
        expect(page.get_by_text("No forecasts yet")).to_be_visible()
        run_keyed(store, 39)
        expect(page.get_by_text("Run 1 finished")).to_be_visible()
        expect(page.get_by_text("0 high, 3 new")).to_be_visible()  # the southern stock will not sell
        run_keyed(store, 40)
        expect(page.get_by_text("Run 2 finished")).to_be_visible()
        expect(page.get_by_role("button", name="Alerts as Excel")).to_be_visible()
        wait_until_drawn(page)

        heading = page.locator(".lpf-heading")
        assert SPIKED in [row["Item"] for row in rows_of(page, "Forecast before")]
        page.get_by_role("link", name=SPIKED).first.click()
        expect(heading).to_have_text(SPIKED)
        wait_until_drawn(page)
        expect(page.locator(".lpf-warning", has_text="The actual lies far above")).to_be_visible()
        expect(page.locator(".lpf-label").nth(1)).to_have_text(ODD_COLUMN)

        page.get_by_role("combobox", name="largest first").click()
        page.get_by_role("option", name="south/007").click()
        expect(heading).to_have_text("south/007")
        wait_until_drawn(page)
        page.get_by_role("textbox", name="Search").fill("BOLD")
        page.keyboard.press("Enter")
        expect(heading).to_contain_text("<img src=x> & 'quoted' \"twice\"")
        expect(page.get_by_test_id("stMain").locator("img, b, .katex")).to_have_count(0)
        wait_until_drawn(page)
        page.get_by_role("tab", name="Why this forecast").click()
        for name in ("Risk and safety stock by method", "Pools"):
            expect(page.get_by_role("heading", name=name)).to_be_visible()
        expect(charts(page)).to_have_count(4)

        go_to(page, "Methods")
        expect(charts(page)).to_have_count(5)

        go_to(page, "Inventory")
        expect(page.get_by_role("heading", name="Stock that will not sell")).to_be_visible()
        expect(charts(page)).to_have_count(3)
        with page.expect_download() as download:
            page.get_by_role("button", name="Orders as Excel").click()
        download.value.save_as(tmp_path / "orders.xlsx")
        orders = fastexcel.read_excel(tmp_path / "orders.xlsx").load_sheet("orders").to_polars()
        assert set(orders["product"]) == set(ODD_IDS[::2])

        for title in ("Plan", "Orders", "Edits"):
            go_to(page, title)
            expect(page.get_by_test_id("stMain").locator("img, b, .katex")).to_have_count(0)
            expect(page.locator('[data-testid="stForm"], [data-testid="stBaseButton-primary"]')).to_have_count(0)

        go_to(page, "Runs")
        expect(page.get_by_text("Run 2 had no problems.")).to_be_visible()
        expect(charts(page)).to_have_count(1)

        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) == 0
    assert url.startswith("http://127.0.0.1:")
    assert requested - {""} == {urlsplit(url).netloc}
    assert not list(store.glob("edit*"))
    assert "Traceback" not in log.read_text()
