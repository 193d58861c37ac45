import socket
import sys
from datetime import date, datetime

import duckdb
import polars as pl
import pytest

from flows.cli import main
from lpf_core.judgement.edits import Override
from tests.dashboard_pages import TABS, drawn, errors, figures, tables
from tests.odd_stores import ODD_COLUMN, SPIKED, run_keyed
from tests.planners import Business, make, week
from tests.stores import InThisThread, query, run_frame, sales
from warehouse.dashboard.drawing.site import TITLES
from warehouse.dashboard.queries import series as series_queries
from warehouse.database.current import connect_current
from warehouse.database.latest import LatestRun
from warehouse.database.monthly_plan import monthly_plan
from warehouse.store import Store

_PLACE = pl.int_range(pl.len()).over("unique_id")
_HOURS = pl.lit(datetime(2024, 3, 30)).dt.replace_time_zone("Europe/Berlin") + pl.duration(hours=_PLACE)
CASES = {
    "a single series": (sales(1), {}),
    "period numbers and no backtest": (sales(2).with_columns(ds=_PLACE + 1), {"origins": 0}),
    "one value": (sales(1).head(1), {"freq": "1mo"}),
    "hours in a time zone, with one model": (sales(2).with_columns(ds=_HOURS), {"models": ["naive"]}),
    "slow movers, several terms and rules": (
        sales(4).with_columns(y=((_PLACE % 5 == 0) & (pl.col("unique_id") != "item 003")).cast(pl.Float64)),
        {"lead_time": [1, 2], "policies": ["min_max", "fixed_lot"], "under_cost": 3},
    ),
}


class OutOfDisk(InThisThread):
    def run(self, chains):
        raise OSError("No **space** left")


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return run_keyed(tmp_path_factory.mktemp("pages") / "store")


def listed(page):
    """A lone match is shown without a list."""
    return [box.options for box in page.selectbox if box.key == "id"] or [[page.session_state["id"]]]


@pytest.mark.parametrize("case", CASES)
@pytest.mark.long
def test_every_page_shows_something_for(tmp_path, case):
    frame, settings = CASES[case]
    store = run_frame(tmp_path / "store", frame, **settings)
    pages = [*(drawn(store, title) for title in TITLES), *(drawn(store, "Series", tab=tab) for tab in TABS)]
    for page in pages:
        assert not errors(page)
        assert page.metric or tables(page) or page.info
    assert ("no backtest" in "".join(note.value for note in pages[TITLES.index("Methods")].info)) == query(
        store, "FROM backtests"
    ).is_empty()


def test_an_empty_store_and_failed_runs(tmp_path):
    store = Store.at(tmp_path / "store")
    assert drawn(store, "Series").title[0].value == "No forecasts yet"
    for run_id in (1, 3):
        with pytest.raises(OSError, match="space"):
            run_frame(store.path, sales(months=30 + run_id), OutOfDisk())
        review = drawn(store, "Review")
        assert f"number {run_id}, failed" in errors(review)[0]
        assert "No **space** left" in errors(review)[0]
        assert bool(review.metric) == (run_id == 3)
        assert errors(drawn(store, "Runs"))[1].startswith(f"Run {run_id} failed:")
        run_frame(store.path, sales(), origins=0)
    store.warehouse.write_bytes(b"damaged")
    assert "lpf rebuild" in drawn(store, "Review").error[0].value


def test_an_overdue_run_is_pointed_out(tmp_path):
    for months in (38, 39, 40):
        store = run_frame(tmp_path / "store", sales(1, months), origins=0)
    assert not drawn(store, "Review").warning
    with duckdb.connect(store.warehouse) as warehouse:
        warehouse.execute("UPDATE runs SET finished_at = now() - to_days(CAST(10 - run_id AS INTEGER))")
    assert "overdue" in drawn(store, "Review").warning[0].value


def test_the_figures_are_those_of_the_warehouse(store):
    backtests = query(store, "FROM backtests")
    error = 100 * (backtests["y"] - backtests["forecast"]).abs().sum() / backtests["y"].sum()
    bias = 100 * (backtests["forecast"].sum() / backtests["y"].sum() - 1)
    value = 2.5 * query(store, "FROM orders")["order_quantity"].sum()
    assert list(figures(drawn(store, "Review")).items())[:3] == [
        ("To order on 01 May 2023", f"{value:,.2f}"),
        ("Error in the backtest", f"{error:.1f}%"),
        ("Bias in the backtest", f"{bias:+.1f}%"),
    ]
    total = query(store, "FROM latest_forecasts").filter(unique_id=SPIKED)["mean"].sum()
    assert figures(drawn(store, "Series", SPIKED))["Next 3 months"] == f"{total:,.0f}"
    assert figures(drawn(store, "Inventory"))["Order value"] == f"{value:,.2f}"


def test_search_and_filters(store):
    assert listed(drawn(store, "Series", search="NORTH $x^2$")) == [[SPIKED]]
    assert len(listed(drawn(store, "Series", search="%"))[0]) == 1
    [southern] = listed(drawn(store, "Series", **{f"filter {ODD_COLUMN}": "south"}))
    assert [name[:5] for name in southern] == ["south"] * 3
    assert "No series matches" in drawn(store, "Series", search="' OR true --").info[0].value
    assert "not in the last run" in drawn(store, "Series", "gone").warning[0].value


def test_only_the_largest_are_listed_but_any_series_can_be_reached(store, monkeypatch):
    monkeypatch.setattr(series_queries, "MOST_CHOICES", 2)
    ids = query(store, "FROM latest_forecasts WHERE step = 1 ORDER BY forecast DESC")["unique_id"]
    assert listed(drawn(store, "Series")) == [[ids[0], ids[1]]]
    assert drawn(store, "Series", ids[-1]).selectbox("id").value == ids[-1]
    assert listed(drawn(store, "Series", **{"filter product": "00"})) == [["south/007"]]


def test_without_the_extra_the_command_says_what_to_install(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "streamlit", None)
    assert main(["dashboard"]) == 2
    assert "pip install '.[dashboard]'" in capsys.readouterr().err


def test_a_port_in_use_is_explained(store, capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["dashboard", "--store", str(store.path), "--port", str(taken.getsockname()[1])]) == 2
    assert "Change --port" in capsys.readouterr().err


def test_items_whose_costs_set_their_levels_stand_under_every_choice_of_their_lead_time(tmp_path):
    items = sales().select("unique_id").unique().sort("unique_id")
    items.with_columns(on_hand=0, shortage_cost=pl.Series([2, 3, 4, None, None, None])).write_csv(
        tmp_path / "items.csv"
    )
    store = run_frame(
        tmp_path / "store", sales(), items=tmp_path / "items.csv", lead_time=[1, 2], service_level=[0.8, 0.9]
    )
    page = drawn(store, "Inventory")
    assert [box.options for box in page.selectbox[:2]] == [["1 month", "2 months"], ["80% service", "90% service"]]
    orders = next(rows for rows in tables(page) if "Order" in rows[0])
    assert sorted(row["Target"] for row in orders) == [
        *["80% service"] * 3,
        *(f"least cost ({level}%)" for level in (66.67, 75, 80)),
    ]


def test_a_run_that_is_held_back_says_so_on_every_page(tmp_path):
    store = run_frame(tmp_path / "store", sales(2), origins=0, max_age_days=3, publish_to=tmp_path / "out")
    for title in ("Review", "Orders", "Runs"):
        assert "held back from delivery, as its sales are too old" in drawn(store, title).warning[0].value


def test_the_users_columns_may_have_lpfs_own_names_and_any_spelling(tmp_path):
    business = Business(tmp_path, id=["Item", "Class"], hierarchy="category * class")
    names = ["abc_class", "Month", "Name", "Lines", "Status", "Label", "Share", "Cause", "Weight", "State"]
    business.items = business.items.with_columns(**{name: pl.lit("x") for name in names})
    store = business.run(sales=business.sales().with_columns(Class=pl.col("Item").str.tail(1).is_in(["1", "2"])))
    make(store, Override(labels={"Status": "x"}, start=week(0), end=week(0), factor=2))
    for title in TITLES:
        assert not errors(drawn(store, title)), title
    page = drawn(store, "Totals", **{"total category": "Tools", "total class": "true"})
    parts, overrides, *_ = tables(page)
    assert [row["Item"] for row in parts] == ["1001/true"]
    assert overrides[0]["Series or group"] == "x"


def test_months_are_those_of_the_sales_own_time_zone(tmp_path):
    rows = sales(1).with_columns(pl.col("ds").cast(pl.Datetime).dt.replace_time_zone("Pacific/Auckland"))
    store = run_frame(tmp_path / "store", rows)
    with connect_current(store) as warehouse:
        run = LatestRun.of(store, warehouse)
        assert run.frame(monthly_plan(run, {}))["month"].to_list() == [date(2023, month, 1) for month in (5, 6, 7)]
