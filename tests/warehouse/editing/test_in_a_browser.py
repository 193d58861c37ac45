"""Each kind of edit, made in a browser, through a kill of the dashboard and two later runs."""

import signal

import fastexcel
import pytest
from playwright.sync_api import expect

from tests.browser import (
    CHROMIUM,
    browser_page,
    choose,
    dashboard,
    fill_in,
    go_to,
    open_page,
    rows_of,
    save,
    show_effect,
    wait_until_drawn,
)  # fmt: skip
from tests.planners import ACME, BOLT, Business, week
from tests.stores import query

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs chromium on PATH")


def ordered(page):
    return {row["Item"]: row["Order"] for row in rows_of(page, "Order")}


def states(page):
    return [row["State"] for row in reversed(rows_of(page, "Who"))]


def make_edits(page, url, business, folder):
    """Returns the lines of the order that was sent."""
    open_page(page, url, "Series", id="1004")
    before = business.order("1004")["order_quantity"]
    fill_in(page, "Override the forecast of this item", To="06 Apr 2026", How="Set each period to", Figure="300")
    dialog = show_effect(page)
    [line] = rows_of(dialog, "Order after")
    assert (line["Item"], float(line["Order before"])) == ("1004", before)
    assert not business.store.edits.exists()
    dialog.get_by_role("button", name="Save").click()
    expect(dialog.get_by_text("Give a reason")).to_be_visible()
    dialog.get_by_label("Your name").fill("Ana")
    save(page, "A **new** customer")
    expect(page.get_by_test_id("stMetric").first).to_contain_text("300")
    assert business.order("1004")["order_quantity"] == float(line["Order after"]) > before + 500

    fill_in(page, "Correct a past value", **{"Its real demand": "55"})
    expect(show_effect(page, "Correct a past value")).to_contain_text("this is an estimate")
    save(page)
    expect(page.get_by_text("Edit 2 is not yet in these forecasts")).to_be_visible()

    go_to(page, "Plan")
    choose(page, "Narrow down by", "Category")
    page.keyboard.press("Escape")
    choose(page, "Category", "Paint")
    fill_in(page, "Override the forecast of this group", Figure="-50")
    assert {row["Item"] for row in rows_of(show_effect(page), "Order after")} == {"1002", "1005", "1008"}
    save(page)

    go_to(page, "Orders")
    page.get_by_role("link", name=ACME).click()
    expect(page.get_by_text("It reaches the minimum of 500")).to_be_visible()
    wait_until_drawn(page)
    fill_in(page, "Change a quantity", Item="1001", **{"Quantity to order": "240"})
    show_effect(page)
    save(page)
    sent = ordered(page)
    assert sent["1001"] == "240"
    with page.expect_download() as download:
        page.get_by_role("button", name="Download purchase order").click()
    download.value.save_as(folder / "order.xlsx")
    lines = fastexcel.read_excel(folder / "order.xlsx").load_sheet(0, header_row=6, n_rows=3).to_polars()
    assert {name: f"{quantity:g}" for name, quantity in lines.select("Item", "Quantity").rows()} == sent
    show_effect(page, button="Mark as sent")
    save(page)
    expect(page.get_by_role("button", name="Mark as sent")).to_have_count(0)

    go_to(page, "Review")
    alerts = len(rows_of(page, "At stake"))
    fill_in(page, "Put off an alert", Alert="1009: The item is likely")
    show_effect(page, button="Put it off")
    save(page)
    expect(page.get_by_text("1 more put off")).to_be_visible()
    assert len(rows_of(page, "At stake")) == alerts - 1

    go_to(page, "Edits")
    fill_in(page, "Undo an edit", Edit="3: Multiply")
    show_effect(page)
    save(page)
    return sent


@pytest.mark.long
def test_edits_last(tmp_path):
    business = Business(tmp_path, hierarchy="Category")
    store = business.run()
    untouched = business.order("1005")["order_quantity"]
    with browser_page(height=1_600) as page:
        with dashboard(store.path, tmp_path / "first.log", "--edit") as (process, url):
            sent = make_edits(page, url, business, tmp_path)
            process.send_signal(signal.SIGKILL)
        store.edited_plan.unlink()  # as if the kill had come between the record and the plan

        with dashboard(store.path, tmp_path / "second.log", "--edit") as (_, url):
            open_page(page, url, "Edits")
            assert states(page) == [
                "In force",
                "Waits for the next run",
                "Undone by edit 7",
                "Over",
                "In force",
                "In force",
                "Done",
            ]
            assert {(row["Who"], row["Why"]) for row in rows_of(page, "Who")} >= {
                ("Ana", "A **new** customer"),
                ("Ana", "a test"),
            }
            open_page(page, url, "Orders", supplier=BOLT)
            shown = ordered(page)
            assert float(shown["1005"]) == untouched
            assert [row["State"] for row in rows_of(page, "State") if row["Supplier"] == ACME] == ["Sent"]

            business.run()
            expect(page.get_by_text("Run 2 finished")).to_be_visible()
            wait_until_drawn(page)
            assert ordered(page).keys() == shown.keys()
            orders = query(store, "FROM latest_orders")
            assert orders.filter(supplier=ACME)["order_quantity"].sum() == 0

            business.run(1)
            open_page(page, url, "Orders", supplier=ACME)
            assert {row["Item"]: row["Quantity"] for row in rows_of(page, "Ordered")} == sent
            go_to(page, "Edits")
            assert states(page)[:2] == ["In force", "In force"]
    orders = query(store, "FROM latest_orders").filter(supplier=ACME)
    assert {name: f"{quantity:g}" for name, quantity in orders.select("unique_id", "on_order").rows()} == sent
    assert query(store, "FROM latest_forecasts").filter(unique_id="1004", ds=week(1))[
        "forecast"
    ].item() == pytest.approx(300)
    assert query(store, "SELECT used FROM adjustments WHERE run_id = 3 AND kind = 'correction'").item() == 55
    run_outs = "SELECT count(*) FROM {} WHERE unique_id = '1009' AND kind = 'run_out'"
    assert [query(store, run_outs.format(name)).item() for name in ("findings", "alerts")] == [1, 0]
    assert "Traceback" not in (tmp_path / "first.log").read_text() + (tmp_path / "second.log").read_text()
