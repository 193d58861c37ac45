"""The deciles of a pretrained model. It is slow, so it forecasts from the last origin and from few others."""

from dataclasses import replace

import numpy as np

from lpf_core.backtest.cube import Cube
from lpf_core.backtest.origins import origin_windows
from lpf_core.models.base import DECILES
from lpf_core.numeric.arrays import Ints
from lpf_core.panel.panel import Panel
from lpf_core.spec.run_spec import Pretrained, RunSpec


def with_pretrained(cube: Cube, panel: Panel, pretrained: Pretrained, spec: RunSpec) -> Cube:
    """The cube with the model's deciles, and with its median as a method that has no backtest."""
    training = origin_windows(panel, spec.schedule, spec.season_length)
    horizon = spec.horizon
    rows = np.full((len(cube), spec.schedule.origins + 2), -1)  # the last column answers for origin -1
    rows[training.series, training.origins] = np.arange(len(training.series))
    origins = _origins(panel, pretrained, spec)
    rows = np.take_along_axis(rows, origins, axis=1)
    deciles = np.full((*origins.shape, spec.schedule.steps, len(DECILES)), np.nan)
    for delay in np.unique(training.delays).tolist():
        cells = (rows >= 0) & (training.delays[rows] == delay)
        found = pretrained.model.deciles(training.windows.take(rows[cells]), delay + horizon)[:, delay:]
        deciles[cells, :horizon] = found * training.factors[rows[cells], :horizon, None]
    medians = np.full((len(cube), 1, *cube.forecasts.shape[2:]), np.nan)
    medians[:, 0, -1] = deciles[:, -1, :, DECILES.index(0.5)]
    fitted = np.full((1, len(panel.values)), np.nan)
    untrained = np.zeros(medians.shape[:3], dtype=np.bool_)
    cube = cube.with_methods([pretrained.name], medians, fitted, untrained)
    return replace(cube, deciles=deciles, decile_origins=np.where(rows >= 0, origins, -1))


def _origins(panel: Panel, pretrained: Pretrained, spec: RunSpec) -> Ints:
    """The origins by [series, trial], and then the last; -1 for none.

    Each tried series has other origins than the next, so that no single spell decides the model's weight.
    """
    places = {name: place for place, name in enumerate(pretrained.tried)}
    place = np.array([places.get(name, -1) for name in panel.ids])[:, None]
    candidates = max(spec.schedule.origins - spec.horizon + 1, (spec.schedule.origins + 1) // 2)
    trials = min(pretrained.trials, candidates)
    spread = (np.arange(trials) + (place + 0.5) / len(places)) * candidates // max(trials, 1)
    return np.c_[np.where(place >= 0, spread, -1), np.full(len(panel), spec.schedule.origins)].astype(np.int64)
