"""Every later run applies the edits, and says where a file contradicts one."""

from datetime import timedelta

import polars as pl
import pytest

from lpf_core.judgement.edits import Correction, FirmOrder, Override, Undo
from tests.buying import assert_reasons_add_up
from tests.planners import ACME, BOLT, MONDAY, Business, arrivals, current, make, sending, week
from tests.stores import query
from warehouse.database.current import connect_current
from warehouse.database.latest import LatestRun
from warehouse.database.purchase_orders import sent_order


@pytest.fixture
def business(tmp_path):
    return Business(tmp_path, hierarchy="Category")


def doubts(store):
    return query(
        store, "SELECT message FROM problems WHERE run_id = (SELECT run_id FROM latest_run) AND kind = 'edit'"
    )["message"].to_list()


def forecasts(store, condition):
    return (
        current(store, f"SELECT sum(forecast) FROM latest_forecasts WHERE {condition} GROUP BY ds ORDER BY ds")
        .to_series()
        .to_list()
    )


def firm(unique_id, quantity):
    return FirmOrder(unique_id=unique_id, order_date=MONDAY, delivery_date=week(2), quantity=quantity)


@pytest.mark.long
def test_an_override_holds_through_appended_weeks_and_updates_until_it_has_passed(business):
    business.settings["retrain_after"] = 9
    store = business.run()
    make(store, Override(labels={"supplier": BOLT}, start=week(1), end=week(2), value=600))
    for weeks, held in ((1, 2), (2, 1), (3, 0)):
        business.run(sales=business.sales(weeks).filter(Week=week(weeks - 1)), append=True)
        assert store.latest().kind == "update"
        assert sum(abs(each - 600) < 1e-6 for each in forecasts(store, "unique_id IN ('1004', '1005', '1006')")) == held
        assert query(store, "FROM alerts WHERE kind IN ('edit', 'doubtful')").is_empty()
    assert query(store, "SELECT status FROM applied_edits ORDER BY run_id").to_series().to_list() == [
        "applied",
        "applied",
        "past",
    ]


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ({"unique_id": "1001", "value": 50}, "contradicted"),
        ({"unique_id": "1001", "factor": 1.1}, "contradicted"),
        ({"Category": "Tools", "value": 300}, "contradicted"),
        ({"Category": "Tools", "value": 700}, "applied"),
        ({"unique_id": "1001", "value": 400}, "applied"),
    ],
)
@pytest.mark.long
def test_a_row_of_the_overrides_gives_way_only_where_it_must(business, row, expected):
    store = business.run()
    make(store, Override(labels={"unique_id": "1001"}, start=week(0), end=week(1), value=400))
    business.run(overrides=pl.DataFrame([row | {"ds": week(1), "reason": "the file"}]))
    assert forecasts(store, "unique_id = '1001'")[:2] == pytest.approx([400, 400])
    assert query(store, "SELECT status FROM applied_overrides WHERE row = 2").item() == expected
    said = [f"Edit 1 and row 2 of the overrides contradict each other for {week(1)}. The edit holds."]
    assert [message.partition(" Change")[0] for message in doubts(store)] == said[: expected != "applied"]
    assert query(store, "FROM alerts WHERE kind = 'edit'").height == (expected != "applied")


@pytest.mark.long
def test_a_later_edit_takes_the_place_of_an_earlier_and_undoing_it_brings_that_back(business):
    store = business.run()
    make(store, Override(labels={"unique_id": "1001"}, start=week(0), end=week(2), value=400))
    [note] = make(store, Override(labels={"unique_id": "1001"}, start=week(1), end=week(1), value=10)).notes
    assert "takes the place of edit 1," in note
    draft = make(store, Override(labels={"Category": "Tools"}, start=week(2), end=week(2), value=30))
    assert draft.notes == (f"Edits 1 and 3 contradict each other for {week(2)}. The later holds.",)
    business.run()
    assert forecasts(store, "unique_id = '1001'")[:2] == pytest.approx([400, 10])
    assert doubts(store) == list(draft.notes)
    make(store, Undo(undoes=2))
    business.run()
    assert forecasts(store, "unique_id = '1001'")[:2] == pytest.approx([400, 400])


def test_a_correction_holds_against_the_table(business):
    store = business.run()
    make(store, Correction(unique_id="1001", ds=week(-3), value=7))
    business.run(corrections=pl.DataFrame({"unique_id": ["1001", "1002"], "ds": week(-3), "value": 55, "reason": "x"}))
    assert query(store, "SELECT used FROM adjustments WHERE kind = 'correction' ORDER BY unique_id")[
        "used"
    ].to_list() == [7, 55]
    assert "The corrections give 55" in doubts(store)[0]


def test_edits_of_an_item_that_has_left_stop_no_run(business):
    store = business.run()
    for edit in (
        Override(labels={"unique_id": "1004"}, start=week(0), end=week(2), factor=2),
        firm("1004", 6),
        Correction(unique_id="1004", ds=week(-1), value=1),
    ):
        make(store, edit)
    business.run(sales=business.sales().filter(pl.col("Item") != "1004"))
    assert query(store, "FROM applied_edits")["status"].to_list() == ["unused"] * 3
    assert [message[:7] for message in sorted(doubts(store))] == ["Edit 1:", "Edit 2:"]


def test_a_firm_quantity_is_paid_first_and_the_budget_holds(business):
    store = business.run(budget=3_000)
    make(store, firm("1006", 600))
    business.run(budget=3_000)
    orders = query(store, "FROM latest_orders")
    assert orders.filter(unique_id="1006")["order_quantity"].item() == 600
    assert 2_950 < orders["order_value"].sum() <= 3_000
    assert_reasons_add_up(orders)
    make(store, sending(BOLT))
    business.run(budget=3_000)
    sent = query(store, "SELECT sum(value) FROM sent_orders").item()
    assert sent >= 2_400
    assert sent + query(store, "FROM latest_orders")["order_value"].sum() <= 3_000


@pytest.mark.long
def test_a_firm_quantity_against_the_terms_is_pointed_out_and_lapses_with_a_word(business):
    store = business.run()
    notes = [note for unique_id in ("1001", "1002", "1003") for note in make(store, firm(unique_id, 7)).notes]
    assert "no whole number" in notes[0]
    assert notes[-1] == f"The order from 'Acme' is then {500 - 7 * 7.75:.2f} under its minimum."
    business.run()
    assert (
        "under the minimum of 500"
        in query(store, "FROM purchase_orders WHERE run_id = 2 AND supplier = 'Acme'")["explanation"].item()
    )
    business.run(1)
    assert business.order("1001")["order_quantity"] > 7
    assert ["was not marked as sent" in message for message in doubts(store)] == [True] * 3
    business.run(3)
    assert not doubts(store)


def test_nothing_more_is_ordered_from_a_supplier_on_the_day_of_a_smaller_sent_order(business):
    store = business.run()
    make(store, firm("1004", 6))
    make(store, firm("1005", 0))
    make(store, sending(BOLT))
    business.run()
    assert query(store, f"FROM latest_orders WHERE supplier = '{BOLT}'")["order_quantity"].to_list() == [0, 0, 0]
    assert (business.order("1004")["on_order"], business.order("1005")["on_order"]) == (6, 0)
    make(store, firm("1005", 12))
    assert business.order("1005")["order_quantity"] == 12
    make(store, Undo(undoes=3))
    assert (business.order("1004")["order_quantity"], business.order("1004")["on_order"]) == (6, 0)


EARLIER = ("1004", 120, week(1))


@pytest.mark.parametrize(
    ("lines", "on_order", "doubt"),
    [
        pytest.param([EARLIER], 180, "", id="not yet in the file"),
        pytest.param([EARLIER, ("1004", 60, week(2))], 180, "", id="in the file"),
        pytest.param([EARLIER, ("1004", 60, week(5))], 180, "", id="with a later date"),
        pytest.param([EARLIER, ("1004", 48, week(2))], 168, "have 48", id="confirmed short"),
        pytest.param([("1004", 120, week(2))], 180, "", id="the earlier one is late"),
        pytest.param([("1004", 60, week(1))], 120, "", id="half of the earlier one has come"),
        pytest.param([("1004", 60, week(2))], 60, "", id="the earlier one has come"),
        pytest.param([EARLIER, ("1004", 500, week(9))], 680, "Both count", id="another order"),
    ],
)
def test_a_sent_line_is_counted_once(business, lines, on_order, doubt):
    store = business.run(arrivals=arrivals(EARLIER))
    make(store, firm("1004", 60))
    make(store, sending(BOLT))
    business.run(arrivals=arrivals(*lines), as_of=MONDAY + timedelta(1))
    assert business.order("1004")["on_order"] == on_order
    assert [doubt in message for message in doubts(store)] == [True][: bool(doubt)]


@pytest.mark.long
def test_a_sent_line_is_open_until_its_date_has_passed_or_a_file_has_shown_it(business):
    store = business.run()
    sent = {line.unique_id: line.quantity for line in make(store, sending(ACME)).edit.lines}
    business.run(1, arrivals=arrivals(("1001", sent["1001"], week(2))))
    assert [business.order(name)["on_order"] for name in sent] == list(sent.values())
    business.run(2)  # 1001 has come early, and is off the open orders
    assert [business.order(name)["on_order"] for name in sent] == [0, sent["1002"], sent["1003"]]
    business.run(3)
    assert [business.order(name)["on_order"] for name in sent] == [0, 0, 0]


@pytest.mark.parametrize(("in_the_items", "on_order"), [(100, 160), (160, 160), (60, 60), (0, 60)])
@pytest.mark.long
def test_the_same_where_the_items_give_only_a_sum_on_order(business, in_the_items, on_order):
    store = business.run(items=business.items.with_columns(on_order=100))
    make(store, firm("1004", 60))
    make(store, sending(BOLT))
    business.run(1, items=business.items.with_columns(on_order=in_the_items))
    assert business.order("1004")["on_order"] == on_order


@pytest.mark.long
def test_two_sent_orders_of_the_same_size_are_told_apart(business):
    store = business.run()
    for weeks in (0, 1):
        business.run(weeks)
        make(store, firm("1004", 60).model_copy(update={"order_date": week(weeks)}))
        make(store, sending(BOLT))
    business.run(1, arrivals=arrivals(("1004", 60, week(3))))
    statuses = query(store, "FROM sent_orders WHERE run_id = 3 AND unique_id = '1004' ORDER BY edit_id")["status"]
    assert (statuses.to_list(), business.order("1004")["on_order"]) == (["open", "shown"], 120)


def test_a_sum_on_order_shows_one_of_two_sent_orders_however_often_it_is_read(business):
    store = business.run(items=business.items.with_columns(on_order=0))
    for _ in range(2):
        make(store, firm("1004", 60))
        make(store, sending(BOLT))
    for in_the_items, on_hand in ((60, 1), (60, 2), (120, 2)):
        business.run(items=business.items.with_columns(pl.lit(on_hand).alias("On hand"), on_order=in_the_items))
        assert business.order("1004")["on_order"] == 120


def test_the_dates_of_a_sent_order_need_not_be_those_of_the_run_or_the_file(business):
    thursday = MONDAY + timedelta(3)
    store = business.run(as_of=thursday)
    make(store, firm("1004", 60).model_copy(update={"order_date": thursday}))
    make(store, sending(BOLT))
    business.run()
    assert business.order("1004")["on_order"] == 60
    assert ["after the day of this run's count" in message for message in doubts(store)] == [True]
    business.run(as_of=thursday, arrivals=arrivals(("1004", 60, week(2)), order_date=[thursday - timedelta(1)]))
    assert (business.order("1004")["on_order"], doubts(store)) == (60, [])


def test_without_suppliers_an_item_that_was_taken_off_stays_off_and_the_order_keeps_its_lines(business):
    given = {"items": business.items.drop("Supplier").with_columns(lead_days=pl.Series([3, 21, 21] * 3))}
    store = business.run(**given, suppliers=None)
    make(store, firm("1002", 0))
    make(store, firm("1001", 6))
    edit = make(store, sending(None)).edit
    business.run(**given, suppliers=None)
    assert business.order("1002")["order_quantity"] == 0
    business.run(1, **given, suppliers=None)
    with connect_current(store) as warehouse:
        again = sent_order(LatestRun.of(store, warehouse), edit.edit_id)
    assert again.lines.select("unique_id", "quantity").rows() == [
        (line.unique_id, line.quantity) for line in edit.lines
    ]
    assert "1001" not in current(store, "FROM sent_orders WHERE run_id = 3")["unique_id"]
