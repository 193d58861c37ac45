"""What a planner must be able to read off the pages, checked in a browser."""

import re
from datetime import datetime

import polars as pl
import pytest
from playwright.sync_api import expect

from tests.browser import CHROMIUM, browser_page, choose, dashboard, go_to, open_page, rows_of, wait_until_drawn
from tests.planners import IDS, LONG_NAME, Business, week
from tests.stores import InThisThread, query
from warehouse.dashboard.drawing.site import TITLES

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs chromium on PATH")
SPARE = [f"2{number:03d}" for number in range(210)]
_CUT = """selector => [...document.querySelectorAll(selector)].filter(element => {
    const box = element.getBoundingClientRect();
    return box.right > innerWidth || element.scrollWidth > element.clientWidth + 1;
}).map(element => element.textContent)"""


class Failing(InThisThread):
    def run(self, chains):
        raise OSError("No space left")


class Range(Business):
    """It has more items than a table lists, several lead times, two service levels, and one monthly review."""

    def __init__(self, folder):
        ignored = pl.DataFrame(
            {"unique_id": ["1001", "1002"], "ds": [week(-9), week(40)], "factor": 2, "reason": "old"}
        )
        super().__init__(folder, hierarchy="Category", service_level=[0.8, 0.99], overrides=ignored, suppliers=None)
        self.items = self.items.with_columns(
            pl.Series("On hand", [900, 150, 100] * 3),
            lead_time=pl.Series([2, 2, 6, 3, 3, 3, 4, 4, 4]),
            review_period=pl.Series([1, 1, 4] + [1] * 6),
        )

    def sales(self, weeks=0):
        rows = super().sales(weeks)
        spare = rows.filter(Item=IDS[0]).drop("Item").join(pl.DataFrame({"Item": SPARE}), how="cross")
        return pl.concat([rows, spare], how="diagonal")


@pytest.fixture(scope="module")
def business(tmp_path_factory):
    business = Range(tmp_path_factory.mktemp("reading"))
    business.run()
    business.run(1)
    return business


@pytest.fixture(scope="module")
def served(business):
    with dashboard(business.store.path, business.folder / "log") as (_, url), browser_page() as page:
        yield page, url


@pytest.fixture
def visit(served):
    page, url = served

    def visit(title, width=1400, height=1000, **parameters):
        page.set_viewport_size({"width": width, "height": height})
        open_page(page, url, title, **parameters)
        return page

    return visit


def figure(page, label):
    return page.get_by_test_id("stMetric").filter(has_text=label).get_by_test_id("stMetricValue")


@pytest.mark.long
def test_inventory_counts_every_item_once_at_either_service_level(business, visit, tmp_path):
    page = visit("Inventory")
    for level in (0.8, 0.99):
        orders = query(business.store, "FROM latest_orders").filter(service_level=level)
        choose(page, "Service level", f"{level:.0%}")
        expect(figure(page, "Order value")).to_have_text(f"{orders['order_value'].sum():,.2f}")
        wait_until_drawn(page)
        at_risk = orders.filter(pl.col("run_out_chance") > 0.5)
        assert at_risk["lead_time"].n_unique() > 2
        assert {row["Item"] for row in rows_of(page, "Chance")} == set(at_risk["unique_id"])
        with page.expect_download() as download:
            page.get_by_role("button", name="Orders as CSV").click()
        assert pl.read_csv(download.value.path())["order_value"].sum() == orders["order_value"].sum()
        choose(page, "Item", "1005")
        expect(page.get_by_text(orders.filter(unique_id="1005")["explanation"].item())).to_be_visible()


def test_the_review_has_one_measure_of_error_and_ranks_by_money(business, visit):
    page = visit("Review")
    rows = query(business.store, "FROM forecast_vs_actual JOIN item_values USING (run_id, unique_id)")
    error = (rows["error"].abs() * rows["weight"]).sum() / (rows["y"] * rows["weight"]).sum()
    expect(figure(page, "Error for 02 Mar 2026")).to_have_text(f"{error:.1%}")
    expect(page.get_by_text(re.compile("sMAPE|% (lower|higher)"))).to_have_count(0)
    money = [float(row["At stake"].replace(",", "")) for row in rows_of(page, "At stake")]
    assert len(set(money)) > 3
    assert money == sorted(money, reverse=True)
    assert re.match(r"Sales of \d+ where [\d.]+ was forecast: [+-]", rows_of(page, "Forecast now")[0]["Why"])


def test_a_run_out_is_set_against_the_demand_until_the_delivery(business, visit):
    page = visit("Review")
    [alert] = [row for row in rows_of(page, "At stake") if row["Item"] == "1003"]
    demand = query(business.store, "FROM latest_forecasts WHERE unique_id = '1003' AND step <= 6 - 4")["mean"].sum()
    said = re.search(r"It has 100 on hand, and demand of (\d+) until then", alert["What happened"])
    assert float(said[1]) == pytest.approx(demand, rel=0.03)
    assert not {"Found", "Expected"} & alert.keys()


def test_runs_says_why_each_override_was_ignored(visit):
    page = visit("Runs")
    for words in ("is ignored, as that period has passed.", "as the run forecasts none of its series for that period."):
        expect(page.get_by_role("cell", name=words).last).to_be_visible()


def test_totals_says_that_its_list_is_cut_and_a_number_is_headed_by_its_own_column(visit):
    expect(visit("Totals").get_by_text("These are the first 200 of 219.")).to_be_visible()
    expect(visit("Series", id="1003").locator(".lpf-heading")).to_have_text("Item 1003 · Part 1003")


def test_the_stock_chart_marks_mondays_and_a_healthy_item_never_runs_out(visit):
    page = visit("Series", id="1002")
    chart = page.get_by_test_id("stVegaLiteChart").filter(has_text="Expected units")
    dates = [text for text in chart.locator("text").all_text_contents() if text.endswith("2026")]
    assert len(dates) > 3
    assert {datetime.strptime(text, "%d %b %Y").weekday() for text in dates} == {0}
    labels = chart.locator("[aria-label*='Expected units: ']").evaluate_all(
        "marks => marks.map(mark => mark.ariaLabel)"
    )
    points = [re.search(r"Expected units: ([\d.,]+).*line: (\w+)", label).groups() for label in labels]
    assert max(float(value) for value, line in points if line == "Demand") < 3
    assert min(float(value) for value, line in points if line == "Stock") > 5


def test_tab_opens_no_row_and_enter_does(visit):
    page = visit("Review")
    page.get_by_role("button", name="Why", exact=True).focus()
    page.keyboard.press("Tab")
    first = page.locator(":focus").text_content()
    page.keyboard.press("Tab")
    page.keyboard.press("Shift+Tab")
    expect(page.get_by_role("heading", name="Review", exact=True)).to_be_visible()
    page.keyboard.press("Enter")
    expect(page.locator(".lpf-heading")).to_contain_text(first)


def test_a_heading_sorts_by_value(visit):
    page = visit("Inventory")
    page.get_by_role("button", name="Value", exact=True).click()
    page.get_by_role("button", name="Value", exact=True).click()
    values = [float(row["Value"].replace(",", "")) for row in rows_of(page, "Value")]
    assert values == sorted(values) != sorted(values, key=str)


def test_a_tall_screen_shows_more_rows_and_names_and_money_are_whole(visit):
    box = visit("Totals", height=2_000).locator(".lpf-table").filter(has_text=SPARE[0])
    assert box.bounding_box()["height"] / box.locator("tbody tr").first.bounding_box()["height"] > 30
    page = visit("Orders", supplier="Acme")
    page.get_by_text("Show the items that need nothing").click()
    expect(page.get_by_role("cell", name=LONG_NAME)).to_be_visible()
    assert page.evaluate(_CUT, ".lpf-table td") == []
    assert all(re.fullmatch(r"[\d,]+\.\d\d", row["Value"]) for row in rows_of(page, "Order"))


def test_on_a_phone_no_legend_is_cut_and_no_toolbar_lies_over_the_page(visit):
    for title in ("Series", "Plan", "Inventory"):
        page = visit(title, width=380, height=800, id="1002")
        assert page.locator(".lpf-legend span").count() > 2
        assert page.evaluate(_CUT, '.lpf-legend span, [data-testid="stMetric"] p, [data-testid="stMain"]') == []
        page.get_by_test_id("stVegaLiteChart").first.hover()
        expect(page.get_by_test_id("stElementToolbar").locator("visible=true")).to_have_count(0)


@pytest.mark.long
def test_back_and_a_new_run_keep_the_choices(business, visit):
    """And the errors of past runs stay when items leave, and a failure shows everywhere. This changes the store."""
    errors = rows_of(visit("Runs"), "Error")[-1]
    page = visit("Inventory")
    choose(page, "Service level", "99%")
    expect(page.get_by_role("cell", name="99% service").first).to_be_visible()
    go_to(page, "Totals")
    choose(page, "Category", "Paint")
    expect(page.get_by_role("link", name=SPARE[0])).to_have_count(0)
    page.get_by_role("link", name="1005").click()
    expect(page.locator(".lpf-heading")).to_contain_text("1005")
    page.go_back()
    wait_until_drawn(page, "Totals")
    assert {row["Item"] for row in rows_of(page, "Item")} == {"1002", "1005", "1008"}

    business.run(sales=business.sales(1).filter(~pl.col("Item").is_in([*SPARE, "1009"])))
    expect(page.get_by_text("Run 3 finished")).to_be_visible()
    wait_until_drawn(page)
    assert {row["Item"] for row in rows_of(page, "Item")} == {"1002", "1005", "1008"}
    page.go_back()
    wait_until_drawn(page, "Inventory")
    expect(page.get_by_role("cell", name="80% service")).to_have_count(0)

    with pytest.raises(OSError, match="space"):
        business.run(2, executor=Failing())
    for title in TITLES:
        go_to(page, title)
        expect(page.get_by_text("Run 3 finished just now")).to_be_visible()
        expect(page.get_by_text("The latest run, number 4, failed")).to_be_visible()
    past = rows_of(page, "Error")[-1]
    assert (past["Error"], past["Benchmark's error"]) == (errors["Error"], errors["Benchmark's error"])
    assert float(past["Error"].strip("%")) > 0
