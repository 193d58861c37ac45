"""From sales and items with launches, through `lpf run`, to the dashboard."""

import polars as pl
import pytest
from playwright.sync_api import expect

from tests.browser import CHROMIUM, browser_page, dashboard, go_to, wait_until_drawn
from tests.ranges import TODAY, launches, rows, week
from tests.stores import run_file

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs chromium on PATH")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.long
def test_a_planner_sees_what_a_launch_is_like_and_how_earlier_ones_did(tmp_path):
    sales, items = launches(count=40)
    sales.filter(pl.col("ds") < TODAY).write_csv(tmp_path / "sales.csv")
    successor = rows({"unique_id": "Next", "replaces": "E1", "launch_date": week(2)})
    pl.concat([items, successor], how="diagonal").write_csv(tmp_path / "items.csv")
    settings = {"items": str(tmp_path / "items.csv"), "attributes": ["description"], "models": ["ses"], "horizon": 8}
    store = run_file(tmp_path / "store", tmp_path / "sales.csv", **settings)
    with dashboard(store.path, tmp_path / "log") as (_, url), browser_page(height=1_800) as page:
        page.goto(url)
        wait_until_drawn(page)
        for title in ("Review", "Series", "Methods"):
            go_to(page, title)
        expect(page.get_by_text("sold within the 80% range")).to_be_attached()
        for name, words in (("N0", "Taken to be like"), ("Next", "Items that it replaces")):
            page.goto(f"{url}/series?id={name}")
            wait_until_drawn(page)
            expect(page.get_by_text(words).first).to_be_attached()
            assert not page.get_by_test_id("stException").count()
