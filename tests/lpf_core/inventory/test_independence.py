"""Lead times and items move no forecast, and one item's terms move no other series."""

import numpy as np
import polars as pl
import pytest

import lpf_core
from lpf_core.runner import specification
from lpf_core.tables import RESULT_TABLES
from tests.datasets import frame_of, load, series_of

OF_STOCK = {"safety_stock", "orders", "inventory_simulations", "method_safety_stock"}
OF_LEAD_TIMES = {name for name in RESULT_TABLES if name.startswith("inventory_")} | OF_STOCK


def panel(count):
    odd = {"slow": np.random.default_rng(0).poisson(0.4, 45), "stopped": [5, 6] * 15 + [0] * 5, "new": [3, 4, 6]}
    return frame_of(dict(list(series_of(load("m3_quarterly")).items())[::17][:count]) | odd)


@pytest.mark.parametrize(
    ("count", "more"),
    [
        (40, {}),
        (2, {"preset": "full", "pools": ["islands", "top_25_aicc"], "origins": 6}),
        (9, {"under_cost": 3, "choose_by": "risk"}),
        (9, {"origins": 0, "horizon": 1}),
    ],
    ids=["default", "full", "cost and risk", "no backtest"],
)
@pytest.mark.long
def test_lead_times_change_no_bit_of_the_forecasts_or_of_other_series(monkeypatch, count, more):
    monkeypatch.setattr(specification, "_SAMPLE_BYTES", 4e5)  # so that the size of the cube decides that of the sample

    def run(**settings):
        return vars(lpf_core.forecast(panel(count), **{"horizon": 3, "season_length": 4} | more | settings))

    plain, longer = run(), run(lead_time=[2, 5])
    one_item = run(lead_time=[2, 5], items=pl.DataFrame({"unique_id": ["slow"], "lead_time": [30]}))
    for name in RESULT_TABLES.keys() - OF_LEAD_TIMES:
        assert plain[name].equals(longer[name]), name
    for name in RESULT_TABLES.keys() - {"order_simulations"}:  # which only a run with items has
        others = pl.col("unique_id") != "slow" if name in OF_STOCK else True
        assert longer[name].filter(others).equals(one_item[name].filter(others)), name
    assert one_item["safety_stock"].filter(unique_id="slow")["lead_time"].to_list() == [30]


def test_a_lead_time_far_past_the_backtest_is_pointed_out(caplog):
    with caplog.at_level("INFO", "lpf"):
        lpf_core.forecast(panel(2), models="naive", horizon=3, lead_time=10)
    assert "--origins 20 would give it more" in caplog.text
