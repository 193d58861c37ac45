"""What a series' members have forecast by an origin. Nothing here reads a value past that origin."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from lpf_core.backtest.cube import Cube
from lpf_core.numeric.arrays import Bools, Floats, Ints, for_kernel
from lpf_core.numeric.compiled import kernel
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
        actuals = self._actuals[series, :origin].flatten()
        return _on_common_rows(forecasts.reshape(len(forecasts), -1), actuals, present, cells)

    def _in_sample(self, series: int, origin: int, present: Ints) -> PastForecasts:
        """The one-step fitted values of the latest fit."""
        cube = self._cube
        fit = int(np.searchsorted(cube.fitted_origins, origin, side="right")) - 1
        start, end = cube.panel.offsets[series : series + 2]
        seen = slice(start, max(start, end - (cube.schedule.origins - cube.fitted_origins[fit])))
        actuals = self._values[seen]
        return _on_common_rows(cube.fitted[fit, :, seen], actuals, present, np.arange(len(actuals)))


@lru_cache(maxsize=256)
def _complete_cells(origin: int, steps: int, width: int) -> Ints:
    """Flat indices into [origin, step], by the period forecast."""
    periods, ahead = np.nonzero(np.arange(origin)[:, None] >= np.arange(steps))
    return (periods - ahead) * width + ahead


def _on_common_rows(forecasts: Floats, actuals: Floats, members: Ints, cells: Ints) -> PastForecasts:
    """The forecasts [member, cell] of these members, in those of these cells that all of them share."""
    forecasts = for_kernel(forecasts)
    kept = np.empty(len(members), dtype=np.bool_)
    shared = np.empty(len(cells), dtype=np.bool_)
    known = np.empty((len(members), len(cells)), dtype=np.bool_)
    _mark_known(forecasts, for_kernel(actuals), members, cells, known)
    _mark_common(known, np.empty(len(members), dtype=np.int64), kept, shared)
    cells = cells[shared]
    if len(cells) < _LEAST_ROWS:
        return NO_FORECASTS
    members = members[kept]
    return PastForecasts(members, forecasts.take(members, axis=0).take(cells, axis=1), actuals[cells])


@kernel(_nrt=False)
def _mark_known(forecasts: Floats, actuals: Floats, members: Ints, cells: Ints, known: Bools) -> None:
    for place, member in enumerate(members):
        for row, cell in enumerate(cells):
            known[place, row] = not np.isnan(forecasts[member, cell] - actuals[cell])


@kernel(_nrt=False)
def _mark_common(known: Bools, counts: Ints, kept: Bools, shared: Bools) -> None:
    """The members that are `kept`, and the rows `shared` by them. One with many holes would cost the others."""
    fullest = 0
    for member in range(len(known)):
        counts[member] = _count(known[member])
        if counts[member] > counts[fullest]:
            fullest = member
    shared[:] = True
    for member in range(len(known)):
        kept[member] = 2 * counts[member] >= counts[fullest]
        for row in range(len(shared) if kept[member] else 0):
            shared[row] &= known[member, row]
    if len(known) and 2 * _count(shared) < counts[fullest]:
        kept[:] = True
        for row in range(len(shared)):
            shared[row] = known[fullest, row]
            for member in range(len(known) if shared[row] else 0):
                kept[member] &= known[member, row]


@kernel(_nrt=False)
def _count(marks: Bools) -> int:
    count = 0
    for row in range(len(marks)):
        count += marks[row]
    return count
