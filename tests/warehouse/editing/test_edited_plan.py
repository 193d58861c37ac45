"""What a planner sees after an edit is what the next run makes of it."""

import tomllib
from datetime import UTC, date, datetime, timedelta

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from flows.cli import shop
from lpf_core.errors import InputError
from lpf_core.judgement.edits import Correction, FirmOrder, Override, Snooze, Undo
from lpf_core.runner import scope
from tests.planners import ACME, BOLT, IDS, MONDAY, Business, current, draft_of, make, sending, week
from tests.stores import query, run_file, run_frame, sales
from warehouse.dashboard.editing import drafts
from warehouse.store import edited_plan

TABLES = (
    "forecasts", "quantiles", "overridden_forecasts", "safety_stock", "orders", "purchase_orders", "purchase_plan",
    "stock_projections", "reschedules", "budgets", "sent_orders", "applied_edits", "applied_overrides",
)  # fmt: skip


def results(store, read):
    latest = "WHERE run_id = (SELECT run_id FROM latest_run)"
    found = {name: read(store, f"SELECT * EXCLUDE run_id FROM {name} {latest}") for name in TABLES}
    found["groups"] = read(store, f"SELECT level, group_name, ds, forecast FROM group_forecasts {latest}")
    found["parts"] = read(store, f"SELECT * EXCLUDE run_id FROM forecast_parts {latest} AND value <> 0")
    return found


def assert_a_run_agrees(store, run, changed="orders"):
    shown = results(store, current)
    earlier = results(store, query)
    run()
    assert store.latest().kind == "plan"
    ran = results(store, query)
    assert not ran[changed].equals(earlier[changed])
    for name, rows in ran.items():
        assert shown[name].height == rows.height, name
        filled = [column.name for column in rows if column.count()]
        assert_frame_equal(shown[name][filled], rows[filled], check_row_order=False, rel_tol=1e-9, abs_tol=1e-9)


def firm(unique_id, quantity, order_date=MONDAY):
    return FirmOrder(unique_id=unique_id, order_date=order_date, delivery_date=week(2), quantity=quantity)


@pytest.mark.long
def test_in_the_shop_with_drivers_launches_a_hierarchy_and_a_budget(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, rows in shop.shop_files().items():
        rows.write_csv(name)
    settings = tomllib.loads(shop.SETTINGS) | {"models": ["ses"], "batch_size": 4, "quantiles": [0.9]}

    def run():
        return run_file(tmp_path / "store", "sales.csv", **settings)

    store = run()
    make(store, Override(labels={"unique_id": "Ginger tea"}, start=week(2), end=week(4), value=90))
    make(store, Override(labels={"Category": "Household"}, start=week(0), end=week(2), factor=1.3))
    make(store, firm("Honey", 120))
    make(store, sending("Leaf & Bean"))
    assert_a_run_agrees(store, run)
    make(store, Undo(undoes=4))
    make(store, Undo(undoes=2))
    assert_a_run_agrees(store, run)


@pytest.mark.parametrize("case", ["whole weeks", "in mid-week", "ragged", "two service levels"])
@pytest.mark.long
def test_an_edit_plans_only_the_series_that_it_bears_on(tmp_path, case):
    business = Business(tmp_path, batch_size=2, service_level=[0.8, 0.95] if "levels" in case else 0.9)
    rows = business.sales()
    if case == "two service levels":
        business.suppliers = None
        business.items = business.items.with_columns(lead_days=14)
    if case == "ragged":
        rows = rows.filter((pl.col("Item") != "1005") | (pl.col("Week") < week(-2)))
    if case == "in mid-week":
        days = pl.DataFrame({"day": range(7)}).join(business.sales(1), how="cross")
        rows = days.select("Item", "Category", pl.col("Week") + pl.duration(days="day"), pl.col("Units") // 7)
        rows = rows.filter(pl.col("Week") < MONDAY + timedelta(3))
        business.settings["freq"] = "1w"
    store = business.run(sales=rows)
    make(store, Override(labels={"unique_id": "1005"}, start=week(0), end=week(3), factor=2))
    assert edited_plan._kept_plan(store, 1).ids.to_list() == ["1005"]
    make(store, firm("1001", 12, business.order("1001")["order_date"]))
    assert edited_plan._kept_plan(store, 1).ids.to_list() == [*IDS[: 1 if "levels" in case else 3], "1005"]
    make(store, sending(BOLT))
    assert_a_run_agrees(store, lambda: business.run(sales=rows))


@pytest.mark.parametrize("calendar", ["period numbers", "hours in a time zone"])
@pytest.mark.long
def test_on_other_calendars(tmp_path, calendar):
    place = pl.int_range(pl.len()).over("unique_id")
    hours = pl.lit(datetime(2024, 3, 30)).dt.replace_time_zone("Europe/Berlin") + pl.duration(hours=place)
    rows = sales(2).with_columns(ds=place + 1 if calendar == "period numbers" else hours)
    items = tmp_path / "items.csv"
    items.write_text("unique_id,on_hand,supplier,lead_time\nitem 000,0,Acme,2\nitem 001,0,Bolt,2\n")
    given = {"items": items, "arrivals": tmp_path / "arrivals.csv"}
    given["arrivals"].write_text(f"unique_id,quantity,ds\nitem 000,5,{45 if 'numbers' in calendar else '2024-04-01'}\n")
    store = run_frame(tmp_path / "store", rows, **given)
    first, second, _ = current(store, "SELECT DISTINCT ds FROM forecasts ORDER BY ds")["ds"]
    make(store, Override(labels={}, start=first, end=second, value=900))
    make(store, sending(ACME))
    assert current(store, "SELECT sum(forecast) FROM forecasts WHERE step < 3").item() == pytest.approx(1_800)
    assert_a_run_agrees(store, lambda: run_frame(store.path, rows, **given))


def test_without_items_an_override_moves_the_safety_stock_as_a_run_does(tmp_path):
    store = run_frame(tmp_path / "store", sales(2), lead_time=2)
    first = current(store, "SELECT min(ds) FROM forecasts").item()
    make(store, Override(labels={"unique_id": "item 000"}, start=first, end=first, factor=2))
    assert_a_run_agrees(store, lambda: run_frame(store.path, sales(2), lead_time=2), "safety_stock")


def test_the_draft_has_the_orders_before_and_after_and_writes_nothing(tmp_path):
    business = Business(tmp_path)
    store = business.run()
    before = business.order("1004")["order_quantity"]
    files = {path: path.stat().st_mtime_ns for path in store.path.rglob("*")}
    edit = Override(labels={"unique_id": "1004"}, start=week(0), end=week(5), factor=1.5)
    draft = draft_of(store, edit)
    assert {path: path.stat().st_mtime_ns for path in store.path.rglob("*")} == files
    make(store, edit)
    after = business.order("1004")["order_quantity"]
    assert after > before + 130
    assert draft.lines.select("unique_id", "order_quantity_before", "order_quantity").rows() == [
        ("1004", before, after)
    ]
    was, now = draft.sums["To order today"]
    assert (now - was, now) == pytest.approx(
        (1.25 * (after - before), current(store, "FROM latest_orders")["order_value"].sum())
    )


def test_in_a_large_store_the_others_keep_their_share_of_the_budget(tmp_path, monkeypatch):
    monkeypatch.setattr(scope, "_QUICK", 0)
    business = Business(tmp_path, budget=3_000)
    store = business.run()
    before = query(store, "FROM latest_orders")
    draft = make(store, Override(labels={"unique_id": "1004"}, start=week(0), end=week(5), factor=3))
    after = current(store, "FROM latest_orders")
    assert "follow in the next run" in draft.notes[-1]
    others = pl.col("unique_id") != "1004"
    assert_frame_equal(after.filter(others), before.filter(others), check_row_order=False)
    assert after["order_value"].sum() == pytest.approx(current(store, "SELECT spent FROM budgets").item())
    assert after["order_value"].sum() <= 3_000


def test_a_correction_is_estimated_and_waits_for_the_next_run(tmp_path):
    business = Business(tmp_path)
    spike = pl.when(pl.col("Item") == "1004", pl.col("Week") >= week(-4)).then(200).otherwise("Units")
    rows = business.sales().with_columns(Units=spike)
    store = business.run(sales=rows)
    before = business.order("1004")["order_quantity"]
    draft = make(store, Correction(unique_id="1004", ds=week(-1), value=100))
    assert "estimate" in draft.notes[0]
    assert business.order("1004")["order_quantity"] == before
    assert current(store, "SELECT is_waiting FROM edits").item()
    business.run(sales=rows)
    assert not current(store, "SELECT is_waiting FROM edits").item()
    assert query(store, "SELECT used FROM adjustments WHERE kind = 'correction'").item() == 100
    assert draft.lines["order_quantity"].item() < before
    assert business.order("1004")["order_quantity"] < before


def test_an_override_of_too_many_waits_and_later_edits_do_not(tmp_path, monkeypatch):
    for module in (edited_plan, drafts):
        monkeypatch.setattr(module, "MOST_REPLANNED", 5)
    business = Business(tmp_path)
    store = business.run()
    assert "too many" in make(store, Override(labels={}, start=week(0), end=week(1), value=5_000)).notes[0]
    make(store, firm("1004", 6))
    assert current(store, "SELECT is_waiting FROM edits ORDER BY edit_id").to_series().to_list() == [True, False]
    assert business.order("1004")["order_quantity"] == 6
    business.run()
    assert query(store, "SELECT sum(forecast) FROM latest_forecasts WHERE step = 1").item() == pytest.approx(5_000)


def test_without_the_stored_forecast_no_order_is_edited_and_saved_edits_stand(tmp_path):
    business = Business(tmp_path)
    store = business.run()
    make(store, firm("1004", 6))
    next(store.folder(1).glob("demand_forecast/demand_forecast/*")).write_bytes(b"damaged")
    with pytest.raises(InputError, match="lpf run --force"):
        draft_of(store, firm("1005", 6))
    make(store, Snooze(alert="run_out", unique_id=IDS[2], until=datetime.now(UTC) + timedelta(1)))
    assert business.order("1004")["order_quantity"] == 6
    store.edited_plan.write_bytes(b"damaged")
    edited_plan._edited_plan.cache_clear()
    assert current(store, "SELECT edit_id FROM edits WHERE is_waiting").to_series().to_list() == [1]


def test_a_period_keeps_its_type_in_the_record():
    for ds in (7, date(2026, 3, 2), datetime(2026, 3, 2), datetime(2026, 3, 2, 5, tzinfo=UTC)):
        read = Correction.model_validate_json(Correction(unique_id="a", ds=ds, value=1).model_dump_json())
        assert (type(read.ds), read.ds) == (type(ds), ds)
