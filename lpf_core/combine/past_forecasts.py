"""What a series' members have forecast by an origin. Nothing here reads a value past that origin."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from lpf_core.backtest.cube import Cube
from lpf_core.numeric.arrays import Bools, Floats, Ints
from lpf_core.panel.gaps import actual_values

_LEAST_ROWS = 3


@dataclass(frozen=True)
class PastForecasts:
    """Past forecasts beside their actuals, oldest period first, with no value missing."""

    members: Ints  # columns of the cube
    forecasts: Floats  # [member, row]
    actuals: Floats

    @cached_property
    def errors(self) -> Floats:
        return self.actuals - self.forecasts

    def of(self, chosen: Bools | Ints) -> "PastForecasts":
        return PastForecasts(self.members[chosen], self.forecasts[chosen], self.actuals)

    def latest(self, rows: int) -> "PastForecasts":
        return PastForecasts(self.members, self.forecasts[:, -rows:], self.actuals[-rows:])


NO_FORECASTS = PastForecasts(np.zeros(0, dtype=np.int64), np.zeros((0, 0)), np.zeros(0))


class ForecastHistory:
    """The past forecasts of a cube's series."""

    def __init__(self, cube: Cube) -> None:
        self._cube = cube
        self._values = actual_values(cube.panel)
        self._actuals = cube.actuals()

    def of(
        self, series: int, origin: int, horizon: int, train: str = "backtest", steps: int | None = None
    ) -> PastForecasts:
        """What a combiner with these options learns from, for the members that have a forecast at the origin."""
        present = np.flatnonzero(~np.isnan(self._cube.forecasts[series, :, origin, 0]))
        if train == "in_sample":
            return self._in_sample(series, origin, present)
        return self._backtest(series, origin, present, min(steps or horizon, horizon))

    def _backtest(self, series: int, origin: int, present: Ints, steps: int) -> PastForecasts:
        """The backtest forecasts of the first `steps` steps whose actuals are known at the origin."""
        forecasts = self._cube.forecasts[series]
        cells = _complete_cells(origin, steps, forecasts.shape[2])
        if len(cells) < _LEAST_ROWS:
            return NO_FORECASTS
        past = forecasts.reshape(len(forecasts), -1).take(cells, axis=1)[present]
        return _on_common_rows(present, past, self._actuals[series, :origin].ravel()[cells])

    def _in_sample(self, series: int, origin: int, present: Ints) -> PastForecasts:
        """The one-step fitted values of the latest fit."""
        cube = self._cube
        fit = int(np.searchsorted(cube.fitted_origins, origin, side="right")) - 1
        start, end = cube.panel.offsets[series : series + 2]
        seen = slice(start, max(start, end - (cube.schedule.origins - cube.fitted_origins[fit])))
        return (
            _on_common_rows(present, cube.fitted[fit, present, seen], self._values[seen]) if fit >= 0 else NO_FORECASTS
        )


@lru_cache(maxsize=256)
def _complete_cells(origin: int, steps: int, width: int) -> Ints:
    """Flat indices into [origin, step], by the period forecast."""
    periods, ahead = np.nonzero(np.arange(origin)[:, None] >= np.arange(steps))
    return (periods - ahead) * width + ahead


def _on_common_rows(members: Ints, forecasts: Floats, actuals: Floats) -> PastForecasts:
    """The forecasts on the rows that all members share. One with many holes is left out rather than cost the others."""
    known = ~np.isnan(forecasts - actuals)
    if np.count_nonzero(known) < known.size:
        counts = np.array([np.count_nonzero(each) for each in known])  # several times as fast as a sum along the axis
        fullest = counts.argmax()
        kept = 2 * counts >= counts[fullest]
        rows = known[kept].all(0)
        if 2 * np.count_nonzero(rows) < counts[fullest]:
            kept = (known >= known[fullest]).all(1)
            rows = known[fullest]
        members = members[kept]
        forecasts = forecasts[kept].compress(rows, axis=1)
        actuals = actuals[rows]
    return PastForecasts(members, forecasts, actuals) if len(actuals) >= _LEAST_ROWS else NO_FORECASTS
