"""From one CSV with drivers and a hierarchy, through `lpf run`, to the dashboard."""

import re

import polars as pl
import pytest
from playwright.sync_api import expect

from tests.browser import CHROMIUM, browser_page, dashboard, go_to, wait_until_drawn
from tests.processes import lpf_here
from tests.shops import FLAGS, WEEKS, shop_rows

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs chromium on PATH")


@pytest.mark.long
def test_a_planner_sees_the_uplift_and_drills_from_the_total_to_a_series(tmp_path, env, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shop_rows(60).write_csv(tmp_path / "sales.csv")
    pl.DataFrame({"Region": "North", "ds": [WEEKS[60]], "factor": 1.2, "reason": "a fair"}).write_csv(
        tmp_path / "o.csv"
    )
    lpf_here("run", "sales.csv", *FLAGS, "--hierarchy", "Region", "--overrides", "o.csv", env=env)
    with dashboard(tmp_path / "lpf_store", tmp_path / "log") as (_, url), browser_page(height=1_800) as page:
        page.goto(url)
        wait_until_drawn(page)
        go_to(page, "Effects")
        expect(page.locator("td", has_text=re.compile("^promo$"))).to_be_attached()
        go_to(page, "Totals")
        expect(page.locator("td", has_text="a fair")).to_be_attached()
        page.get_by_role("combobox").click()
        page.get_by_role("option", name="North").click()
        expect(page.get_by_text("By Region")).to_have_count(0)
        wait_until_drawn(page)
        page.get_by_role("link", name="North/").first.click()
        expect(page.locator(".lpf-heading")).to_contain_text("North/")
        bars = page.get_by_test_id("stVegaLiteChart").locator(
            f'[aria-label*="part: promo"][aria-label*="{WEEKS[61]:%b %Y}"]'
        )
        expect(bars.first).to_be_attached()
        assert max(bar.bounding_box()["height"] for bar in bars.all()) > 20
