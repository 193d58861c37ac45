"""A new plan from a result's forecast equals a whole run, and takes no step that it can spare."""

import pickle

import numpy as np
import polars as pl
import pytest

import lpf_core
from lpf_core import InputError, replan
from lpf_core.runner import resources, specification
from lpf_core.runner.execution import Pipeline
from tests.lpf_core.drivers.shop import weekly

WEEKS = weekly(8, 72)["ds"].unique().sort()
NUMBER = pl.col("unique_id").str.tail(1).cast(pl.Int64)
# One series starts late, one lacks its last week, and one ended long ago. The last weeks have drivers alone.
SALES = (
    weekly(8, 72)
    .filter((NUMBER != 1) | (pl.col("ds") > WEEKS[50]), (NUMBER != 3) | (pl.col("ds") < WEEKS[40]))
    .with_columns(
        y=pl.when(pl.col("ds") < pl.when(NUMBER == 2).then(WEEKS[59]).otherwise(WEEKS[60])).then("y"),
        region=(NUMBER % 2).cast(pl.String),
        brand=(NUMBER // 4).cast(pl.String),
    )
)
ITEMS = pl.DataFrame({"unique_id": ["s00", "s01", "s02", "s05"], "on_hand": [0, 40, 90, 9], "unit_cost": 2.0})
USUAL = {"horizon": 4, "models": ["ses", "naive"], "drivers": "price", "lead_time": 2, "items": ITEMS, "batch_size": 3}
OF_STOCK = {"order", "project stock"}


def overrides(**columns):
    return pl.DataFrame({"ds": [WEEKS[61]], "reason": "a fair"} | columns)


def assert_equal(result, other):
    for name, table in vars(other).items():
        assert getattr(result, name).equals(table), name


@pytest.fixture(scope="module")
def first():
    return lpf_core.forecast(SALES, hierarchy="region", **USUAL)


@pytest.fixture
def taken(monkeypatch):
    """The names of the steps that are taken from now on."""
    names = set()
    run = Pipeline.run
    monkeypatch.setattr(Pipeline, "run", lambda self, call, work: names.add(call.step) or run(self, call, work))
    return names


@pytest.mark.parametrize(
    ("change", "steps"),
    [
        ({}, set()),
        ({"items": ITEMS.reverse().with_columns(on_hand=7, backlog=2)}, OF_STOCK),
        ({"arrivals": pl.DataFrame({"unique_id": ["s02"], "ds": WEEKS[61], "quantity": 50})}, OF_STOCK),
        ({"budget": 100}, {*OF_STOCK, "price orders", "spend budget"}),
        ({"overrides": overrides(unique_id="s01", value=500)}, None),
        ({"overrides": overrides(region="1", factor=0)}, None),
        ({"overrides": overrides(brand="0", factor=1.5)}, None),  # a label that the forecast did not read
        ({"items": None}, None),
        ({"fill_rate": 0.9, "shortage": "lost", "lead_time": 4, "workers": 2}, None),
    ],
    ids=["nothing", "stock", "arrivals", "budget", "value", "group", "new label", "no items", "settings"],
)
@pytest.mark.long
def test_a_plan_equals_a_whole_run(first, taken, change, steps):
    planned = replan(first, **change)
    assert not taken & {"clean", "fit", "fit (groups)", "reconcile", "calibrate", "assess"}
    assert steps is None or taken == steps
    assert "overrides" not in change or "replay orders" not in taken
    assert_equal(planned, lpf_core.forecast(SALES, hierarchy="region", **USUAL | change))
    assert change == {} or any(not table.equals(getattr(first, name)) for name, table in vars(planned).items())


def test_plans_follow_each_other_and_leave_the_first_as_it_was(first):
    changed = replan(replan(first, overrides=overrides(factor=2), shortage_cost=5), fill_rate=0.9)
    assert set(changed.orders["target"]) == {"fill_rate"}
    assert changed.applied_overrides.height == 1
    assert_equal(replan(changed, overrides=None, service_level=0.95), first)
    assert_equal(replan(pickle.loads(pickle.dumps(first))), first)


@pytest.mark.parametrize(
    "change",
    [{"lead_time": 6}, {"future": pl.DataFrame({"ds": WEEKS[60:64], "price": 1.0})}],
    ids=["beyond the horizon", "drivers"],
)
def test_a_change_that_reaches_the_forecast_makes_it_again(first, taken, caplog, change):
    with caplog.at_level("INFO", "lpf"):
        planned = replan(first, **change)
    assert "fit" in taken
    assert "so it is made again" in caplog.text
    assert_equal(planned, lpf_core.forecast(SALES, hierarchy="region", **USUAL | change))


def test_a_method_chosen_by_its_inventory_depends_on_the_service_level(taken):
    chosen = lpf_core.forecast(SALES, choose_by="inventory", **USUAL)
    taken.clear()
    replan(chosen, items=ITEMS.with_columns(on_hand=1))
    assert taken == OF_STOCK
    replan(chosen, service_level=0.6)
    assert "choose by inventory" in taken


def test_a_plan_from_a_run_whose_sample_went_first(monkeypatch):
    monkeypatch.setattr(specification, "_LARGEST_SAMPLE", 3)
    change = {"overrides": overrides(factor=1.2), "shortage_cost": 3, "lead_time": 3}
    expected = lpf_core.forecast(SALES, **USUAL | change)
    monkeypatch.setattr(resources, "_SAMPLES_TO_GO_FIRST", 2)
    assert_equal(replan(lpf_core.forecast(SALES, **USUAL), **change), expected)


def test_the_tables_that_a_caller_changes_afterwards_do_not_reach_a_plan():
    sales = SALES.to_pandas()
    items = ITEMS.clone()
    result = lpf_core.forecast(sales, **USUAL | {"items": items})
    orders = result.orders.clone()
    sales["y"] = np.nan
    items[0, "on_hand"] = 9_000
    result.orders[0, "order_quantity"] = -1.0
    assert replan(result).orders.equals(orders)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"horizon": 5}, "horizon changes the forecast itself"),
        ({"item": ITEMS}, "'item'"),
        ({"overrides": overrides(unique_id="nobody", value=1)}, "Overrides row 1: no series is named"),
    ],
)
def test_what_cannot_be_planned_is_refused(first, change, message):
    with pytest.raises(InputError, match=message):
        replan(first, **change)
    with pytest.raises(InputError, match="needs a result"):
        replan(lpf_core.Result(vars(first)), **change)
