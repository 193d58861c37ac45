"""Models that come from elsewhere: statsforecast's, and those behind an entry point."""

import os
import subprocess
import sys

import numpy as np
import pytest
from statsforecast.models import AutoETS

import lpf_core
from lpf_core.errors import InputError
from lpf_core.models.registry import build_model
from lpf_core.panel.windows import Windows
from tests.datasets import frame_of

Y = 50 + np.resize([0.0, 9, -4, 2], 40) + np.random.default_rng(6).normal(size=40).cumsum()

PLUGIN = '''
from dataclasses import dataclass
import numpy as np
from lpf_core.models.base import Estimates, Model

@dataclass(frozen=True)
class Level(Estimates):
    value: np.ndarray

class Quantile(Model[Level]):
    """A quantile of the history."""
    share: float = 0.5

    def fit(self, windows):
        return Level(np.array([np.quantile(y, self.share) for y in windows]))

    def forecast(self, estimates, windows, horizon):
        return np.repeat(estimates.value[:, None], horizon, axis=1)

    def fitted(self, estimates, windows):
        return np.repeat(estimates.value, windows.lengths)
'''

RUN = """
import lpf_core, polars as pl
frame = pl.DataFrame({"unique_id": "a", "ds": range(1, 22), "y": range(21)})
models = ["naive", {"model": "quantile", "share": 0.75}]
result = lpf_core.forecast(frame, horizon=2, season_length=1, models=models)
print(result.method_forecasts.filter(method="quantile")["forecast"].to_list())
"""


def test_a_model_behind_an_entry_point_joins_a_run(tmp_path):
    (tmp_path / "house_models.py").write_text(PLUGIN)
    record = tmp_path / "house_models-1.0.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: house-models\nVersion: 1.0\n")
    (record / "entry_points.txt").write_text("[lpforecast.models]\nquantile = house_models:Quantile\n")
    env = os.environ | {"PYTHONPATH": str(tmp_path)}
    run = subprocess.run([sys.executable, "-c", RUN], env=env, capture_output=True, text=True, check=False)
    assert run.stdout.strip() == "[15.0, 15.0]", run.stderr


def test_statsforecast_models_join_a_pool():
    models = [
        {"name": "peer_ets", "model": "statsforecast", "arguments": {"model": "ANA"}},
        {"name": "window", "model": "statsforecast", "estimator": "WindowAverage", "arguments": {"window_size": 3}},
    ]
    result = lpf_core.forecast(frame_of({"a": Y}), horizon=4, season_length=4, origins=4, models=models)
    forecasts = result.method_forecasts
    np.testing.assert_allclose(
        forecasts.filter(method="peer_ets")["forecast"], AutoETS(4, "ANA").forecast(Y, 4)["mean"]
    )
    np.testing.assert_allclose(forecasts.filter(method="window")["forecast"], [Y[-3:].mean()] * 4)


def test_an_update_keeps_the_parameters_of_a_statsforecast_model():
    model = build_model("statsforecast", {"arguments": {"model": "ANA"}})
    updated = model.forecast(model.fit(Windows.of([Y[:30]], 4)), Windows.of([Y], 4), 4)[0]
    np.testing.assert_allclose(updated, AutoETS(4, "ANA").fit(Y[:30]).forward(Y, 4)["mean"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"estimator": "AutoArima"}, "Unknown statsforecast estimator.*AutoARIMA"),
        ({"estimator": "TSB"}, "arguments.*alpha_d"),
    ],
)
def test_a_bad_statsforecast_option_is_explained(options, message):
    with pytest.raises(InputError, match=message):
        build_model("statsforecast", options)


def test_without_the_extra_the_error_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "statsforecast.models", None)
    with pytest.raises(InputError, match=r"pip install '\.\[statsforecast\]'"):
        build_model("statsforecast")
