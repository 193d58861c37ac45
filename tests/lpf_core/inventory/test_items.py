import numpy as np
import polars as pl
import pytest
from scipy import stats

import lpf_core
from lpf_core import InputError
from tests.datasets import frame_of

VALUES = {name: 100 + np.random.default_rng(seed).normal(size=50).cumsum() for seed, name in enumerate(["7", "a", "b"])}


def run(items=None, **settings):
    settings = {"models": ["naive"], "horizon": 2, "origins": 20} | settings
    return lpf_core.forecast(frame_of(VALUES), items=items and pl.DataFrame(items), **settings)


def test_every_estimate_is_its_formula_also_past_the_horizon():
    result, y, z = run(lead_time=[1, 5], service_level="0.9, 0.99"), VALUES["a"], stats.norm.ppf(0.9)
    assert (result.safety_stock.height, result.forecasts.height) == (3 * 4, 3 * 2)
    row = result.safety_stock.filter(unique_id="a", lead_time=5, service_level=0.9).row(0, named=True)
    sums = np.array([y[cut : cut + 5].sum() - 5 * y[cut - 1] for cut in range(30, 46)])
    expected = {
        "lead_time_forecast": 5 * y[-1],
        "order_up_to": 5 * y[-1] + row["safety_stock"],
        "textbook_stock": z * np.sqrt(5 * (np.diff(y) ** 2).mean()),
        "normal_stock": z * np.sqrt((sums**2).mean()),
        "in_sample_stock": np.quantile(y[5:] - y[:-5], 0.9),
        "out_of_sample_stock": np.quantile(sums, 0.9),
        "lead_time_errors": 16,
    }
    assert {name: row[name] for name in expected} == pytest.approx(expected)


def test_an_item_has_its_own_terms_and_the_others_keep_the_settings():
    items = {"unique_id": ["b", "a"], "lead_time": [6, None], "service_level": [None, 0.99]}
    result = run(items, lead_time=[1, 2])
    terms = [("7", 1, 0.95), ("7", 2, 0.95), ("a", 1, 0.99), ("a", 2, 0.99), ("b", 6, 0.95)]
    assert result.safety_stock.select("unique_id", "lead_time", "service_level").rows() == terms
    assert (
        result.inventory_simulations.filter(method="auto").select("unique_id", "lead_time", "service_level").rows()
        == terms
    )
    assert result.safety_stock.row(-1) == run(lead_time=6).safety_stock.row(-1)
    assert result.orders.is_empty()


def test_an_order_fills_the_shortfall_in_whole_packs():
    level = run().safety_stock["order_up_to"].to_numpy()
    items = {
        "unique_id": list(VALUES),
        "on_hand": level - [30, 10, 1],
        "on_order": [None, 2, 5],
        "backlog": [1, None, None],
        "pack_size": [12, 4, 4],
        "min_order": [None, 18, 18],
        "unit_cost": [0.5, None, 2],
    }
    orders = run(items).orders
    assert orders["shortfall"].to_list() == pytest.approx([31, 8, -4])
    assert orders.select("order_quantity", "order_value").rows() == [(36, 18), (20, None), (0, 0)]
    assert run({"unique_id": ["a"], "on_hand": [0]}).orders["order_quantity"].to_list() == [level[1]]


def test_an_items_costs_price_its_simulation():
    rows = run({"unique_id": ["a"], "holding_cost": [2], "backlog_cost": [7]}, service_level=0.6).inventory_simulations
    own = rows["unique_id"] == "a"
    expected = (
        np.where(own, 2, 1) * rows["mean_stock"].to_numpy() + np.where(own, 7, 1.5) * rows["mean_backlog"].to_numpy()
    )
    np.testing.assert_allclose(rows["cost"], expected)


@pytest.mark.parametrize(
    ("settings", "words"),
    [({"service_level": 95}, "0.95 for 95%"), ({"levels": 0.9}, "such as 90"), ({"lead_time": [2, 0]}, "lead_time")],
)
def test_impossible_settings_are_refused(settings, words):
    with pytest.raises(InputError, match=words):
        run(**settings)


def test_no_table_depends_on_the_batches():
    items = {"unique_id": ["b"], "lead_time": [4], "on_hand": [3]}
    settings = {"models": ["ses", "theta", "drift"], "studied_methods": "all", "policies": "order_up_to,fixed_lot"}
    together, apart = (vars(run(items, batch_size=size, **settings)) for size in (9, 1))
    for name, table in together.items():
        assert table.equals(apart[name]), name
