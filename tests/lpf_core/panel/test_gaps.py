import numpy as np

import lpf_core
from lpf_core.ingest.to_panel import ingest
from lpf_core.panel.gaps import filled_values, gap_counts
from tests.datasets import frame_of

nan = np.nan
FRAME = frame_of({"a": [1, nan, nan, 7, 8, nan], "b": [100, nan, 300, 400]})


def test_a_gap_is_bridged_within_its_own_series():
    panel = ingest(FRAME, gaps="interpolate").panel
    assert filled_values(panel).tolist() == [1, 3, 5, 7, 8, 8, 100, 200, 300, 400]
    assert gap_counts(panel).tolist() == [3, 1]


def test_gaps_may_mean_no_sale():
    assert filled_values(ingest(FRAME, gaps="zero").panel).tolist() == [1, 0, 0, 7, 8, 0, 100, 0, 300, 400]


def test_an_interpolated_value_is_neither_an_actual_nor_an_origin():
    values = np.arange(1.0, 31)
    values[[24, 25]] = nan
    backtests = lpf_core.forecast(frame_of({"a": values}), models="naive", horizon=3, gaps="interpolate").backtests
    assert backtests.height
    assert not {25, 26} & {*backtests["ds"], *backtests["cutoff"]}
    assert (backtests["forecast"] == backtests["cutoff"]).all()
    assert (backtests["y"] == backtests["ds"]).all()
