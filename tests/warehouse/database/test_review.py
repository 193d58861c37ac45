"""The review: what has changed and why, what it is worth, and the summary that leads with it."""

import polars as pl
import pytest

from flows.cli.summary import summarise
from flows.settings import RunSettings
from tests.buying import forecast, table, weekly
from tests.planners import Business, week
from tests.stores import query


def test_abc_classes_follow_the_value_of_the_last_year():
    sales = weekly({"A": [900] * 20 + [7] * 52, "B": [1] * 72, "C": [12] * 72, "D": [5] * 72, "E": [3] * 72})
    items = table(4, unique_id=list("ABCD"), unit_price=[10, 8, 1, None], unit_cost=[1, 1, 1, 1.4])
    values = forecast(sales, items=items, origins=0).item_values
    assert values["weight"].to_list() == pytest.approx([10, 8, 1, 1.4, 4.7])  # E has the median
    assert values["abc_class"].to_list() == ["A", "B", "A", "B", "A"]  # of 70, 8, 12, 7 and 14.1


def test_changes_are_over_the_shared_periods_and_name_their_causes(tmp_path, capsys):
    business = Business(tmp_path)
    store = business.run()
    assert query(store, "FROM changes").is_empty()
    rows = business.sales(1).filter(pl.col("Item") != "1009")
    rows = rows.with_columns(Units=pl.when(Item="1002", Week=week(0)).then(140).otherwise("Units"))
    business.run(
        sales=rows,
        items=business.items.with_columns(pl.col("On hand").replace(100, 40)),
        overrides=pl.DataFrame({"unique_id": ["1001"], "ds": week(2), "value": 2_000, "reason": "a fair"}),
        corrections=pl.DataFrame({"unique_id": ["1005"], "ds": week(-1), "value": 900, "reason": "lost"}),
    )
    changes = {row["unique_id"]: row for row in query(store, "FROM changes").rows(named=True)}
    shared = query(store, f"FROM forecasts WHERE ds BETWEEN '{week(1)}' AND '{week(5)}'")
    orders = query(store, "FROM orders")
    for name in ("1001", "1003"):
        sums = [shared.filter(unique_id=name, run_id=run)["forecast"].sum() for run in (1, 2)]
        assert [changes[name]["forecast_before"], changes[name]["forecast_now"]] == pytest.approx(sums)
        assert [changes[name]["order_before"], changes[name]["order_now"]] == orders.filter(unique_id=name).sort(
            "run_id"
        )["order_quantity"].to_list()
    assert changes["1001"]["rank"] == 1
    assert changes["1001"]["cause"].startswith("Overrides: +1")
    assert changes["1002"]["cause"].startswith("Sales of 140 where")
    assert "On hand 40, was 100." in changes["1003"]["cause"]
    assert changes["1005"]["cause"].startswith("A correction of past demand")
    assert changes["1009"]["cause"] == "It is not in this run."

    summarise(RunSettings(store=store.path))
    printed = capsys.readouterr().out.strip()
    places = [
        printed.index(words)
        for words in ("To order on 2026-03-09: 8 of 8", "Set aside", "1001: Overrides", "Leaderboard")
    ]
    assert places == sorted(places)
    assert places[0] == 0


@pytest.mark.long
def test_past_errors_stay_while_an_item_is_gone_and_when_it_returns(tmp_path):
    business = Business(tmp_path, keep_details=1, prune=True)
    business.run()
    store = business.run(1)
    first = "FROM realised_errors WHERE run_id = 1 AND ds = '2026-03-02'"
    before = query(store, first)
    for weeks, is_gone in ((2, True), (3, True), (4, False)):
        business.run(sales=business.sales(weeks).filter((pl.col("Item") != "1003") | (not is_gone)))
        assert query(store, first).equals(before)
    assert before["series"].item() == 9
