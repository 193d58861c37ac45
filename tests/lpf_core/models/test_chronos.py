"""The pretrained member, with the real amazon/chronos-bolt-small."""

import os
import subprocess
import sys

import numpy as np
import pytest

import lpf_core
from lpf_core.models.chronos import Chronos, _folder
from lpf_core.panel.windows import Windows
from tests.datasets import frame_of

SOURCE = "amazon/chronos-bolt-small"
MEMBER = {"model": "chronos", "source": SOURCE}
WAVE = 50 + 20 * np.sin(2 * np.pi * np.arange(132) / 12)


@pytest.fixture(scope="module")
def model():
    try:
        (model := Chronos(source=SOURCE)).prepare()
    except lpf_core.InputError as error:
        pytest.skip(str(error))
    return model


@pytest.fixture(scope="module")
def frame():
    noise = np.random.default_rng(0).normal(size=(12, 120))
    return frame_of({f"s{index:02}": WAVE[:120] + each for index, each in enumerate(noise)})


@pytest.mark.long
def test_its_deciles_are_those_of_the_package_at_any_size(model):
    import torch
    from chronos import BaseChronosPipeline

    theirs = BaseChronosPipeline.from_pretrained(SOURCE).predict_quantiles(torch.tensor(WAVE[None, :120]), 6)[0]
    ours = model.deciles(Windows.of([WAVE[:30], WAVE[:120], 1e-9 * WAVE[:120]]), 6)
    np.testing.assert_allclose(ours[1], np.sort(theirs[0].numpy()), rtol=1e-3)
    np.testing.assert_allclose(1e9 * ours[2], ours[1], rtol=1e-3)


def test_beside_a_poor_model_it_earns_the_weight_and_leaves_the_point_forecast(model, frame):
    settings = {"horizon": 12, "season_length": 1, "quantiles": [0.5], "lead_time": [1, 3]}
    alone = lpf_core.forecast(frame, models=["naive"], **settings)
    both = lpf_core.forecast(frame, models=["naive", MEMBER], **settings)
    assert both.weights.filter(method="quantiles", member="chronos")["weight"].min() > 0.5
    assert both.forecasts["forecast"].equals(alone.forecasts["forecast"])
    for table, column in (("quantiles", "value"), ("forecasts", "mean")):
        with_it, without = (getattr(each, table)[column].to_numpy().reshape(-1, 12) for each in (both, alone))
        assert np.abs(with_it - WAVE[120:]).mean() < 0.6 * np.abs(without - WAVE[120:]).mean()
    assert (both.safety_stock["order_up_to"] != alone.safety_stock["order_up_to"]).all()
    assert both.method_forecasts.filter(method="chronos").height == both.forecasts.height


@pytest.mark.parametrize("models", [[], ["default"]], ids=["alone", "with the default"])
def test_it_runs_from_a_folder_and_without_a_backtest(model, frame, models):
    member = MEMBER | {"source": str(_folder(SOURCE))}
    result = lpf_core.forecast(frame, horizon=12, season_length=12, origins=0, models=[*models, member])
    np.testing.assert_allclose(result.forecasts["mean"].to_numpy().reshape(-1, 12).mean(axis=0), WAVE[120:], rtol=0.1)
    assert result.problems.is_empty()


def test_an_empty_folder_is_refused(model, frame, tmp_path):
    with pytest.raises(lpf_core.InputError, match="holds no model"):
        lpf_core.forecast(frame, models=["naive", MEMBER | {"source": str(tmp_path)}])


def test_with_no_network_and_no_copy_the_run_does_not_start(frame, tmp_path):
    frame.write_csv(tmp_path / "sales.csv")
    command = [sys.executable, "-m", "flows.cli", "run", tmp_path / "sales.csv", "--store", tmp_path / "store"]
    offline = os.environ | {"HF_HUB_OFFLINE": "1", "HF_HUB_CACHE": str(tmp_path / "cache")}
    done = subprocess.run([*command, "--models", "default,chronos"], env=offline, capture_output=True, text=True)
    assert done.returncode == 2
    assert "copy the model to a folder" in done.stderr or "needs its extra" in done.stderr
    assert not (tmp_path / "store").exists()


def test_nothing_else_imports_torch():
    script = "import sys, flows.cli, lpf_core.api, lpf_core.models.chronos; sys.exit('torch' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
