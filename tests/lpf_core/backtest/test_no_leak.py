"""Nothing learned for an origin may depend on a value after it."""

import numpy as np
import polars as pl
import pytest

import lpf_core
from lpf_core.combine.auto import weighted_mean
from lpf_core.ingest.to_panel import ingest
from lpf_core.settings import Settings
from tests.datasets import frame_of, load, series_of
from tests.lpf_core.steps import combined

ORIGINS, HIDDEN = 12, (2, 6, 7)


def panel(count):
    """Real series, with a gap across some origins, and slow movers."""
    series = {
        name: values[-52:].copy() for name, values in list(series_of(load("m3_quarterly")).items())[5::17][:count]
    }
    next(iter(series.values()))[-8:-5] = np.nan
    random = np.random.default_rng(3)
    return series | {f"slow {index}": random.poisson(0.5, 40) * 1.0 for index in range(2)} | {"new": np.arange(3.0, 18)}


def changed_after(series, hidden):
    """Every later value is another, with new zeros, signs and sizes that would change a series' class."""
    random = np.random.default_rng(hidden)
    futures = {name: random.choice([-3.5, 0.0, 0.0, 9e4], hidden) for name in series}
    return {name: np.concatenate([y[:-hidden], futures[name] + 0 * y[-hidden:]]) for name, y in series.items()}


def cube_and_weights(series, **settings):
    """The combined cube and the weights of the learned combination, as a step after `combine` would see them."""
    settings = Settings(horizon=4, season_length=4, origins=ORIGINS, refit_every=6, batch_size=1000, **settings)
    cube, weighting, spec = combined(ingest(frame_of(series), gaps="interpolate"), settings)
    members = cube.select([member.name for member in spec.pooled])
    return cube, weighted_mean(members, spec.pooled, weighting.panel).weights


@pytest.mark.parametrize(
    ("count", "settings"),
    [
        (32, {}),
        (2, {"preset": "full"}),
        (8, {"models": ["ses", "theta", "drift", "naive"], "under_cost": 4}),
        (24, {"models": ["ses", "theta", "drift", "naive"], "choose_by": "risk"}),
        (8, {"models": ["ses", "theta", "drift", "naive"], "choose_by": "inventory"}),
    ],
    ids=["default", "full", "cost", "risk", "inventory"],
)
@pytest.mark.long
def test_an_origin_is_blind_to_what_follows(count, settings):
    series = panel(count)
    cube, weights = cube_and_weights(series, **settings)
    for hidden in HIDDEN:
        other, other_weights = cube_and_weights(changed_after(series, hidden), **settings)
        known = slice(0, ORIGINS - hidden + 1)
        for method in cube.methods:
            np.testing.assert_array_equal(cube.of(method)[:, known], other.of(method)[:, known], err_msg=method)
        np.testing.assert_array_equal(weights[..., known], other_weights[..., known])
        assert np.isfinite(cube.of("auto")[1:, known]).all()
        assert not np.allclose(cube.of("auto")[:, -1], other.of("auto")[:, -1])


def test_a_backtest_is_the_forecast_that_a_run_would_have_made_then():
    frame = frame_of({name: y for name, y in panel(6).items() if name.startswith("N") and not np.isnan(y).any()})
    settings = {"models": ["ets", "lp_ar", "arima"], "horizon": 4, "season_length": 4}
    backtests = lpf_core.forecast(frame, origins=6, refit_every=6, keep_backtests="all", **settings).backtests
    then = frame.filter(pl.col("ds") <= pl.col("ds").max().over("unique_id") - 6)
    made = lpf_core.forecast(then, origins=0, **settings).method_forecasts.filter(
        pl.col("method").is_in(settings["models"])
    )
    pairs = made.join(backtests, on=["unique_id", "method", "ds", "step"])
    assert pairs.height == made.height
    np.testing.assert_allclose(pairs["forecast"], pairs["forecast_right"], rtol=1e-9)
