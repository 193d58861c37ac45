"""The regressors of the panel autoregression. All are logarithms of ratios, so series of any size are alike."""

from dataclasses import dataclass

import numpy as np

from lpf_core.numeric.arrays import Floats, Ints
from lpf_core.numeric.compiled import kernel
from lpf_core.panel.seasonality import WEEK_OF
from lpf_core.panel.windows import Windows

INTERACTIONS = 4  # 1, and how rough, how jagged and how unseasonal the series has lately been

_LAG_EDGES = (1, 2, 3, 4, 6, 9, 12, 18, 24, 36)  # older lags are averaged in ever wider blocks
_RECENT = 36
_CYCLES = 6
_LARGEST_TERM = 3.0


@dataclass(frozen=True)
class Regressors:
    """The regressors of each row, and for `seasonal` each step: differences from `last`, the newest logarithm."""

    last: Floats
    history: Floats  # [row, term]; the last term is the roughness, which stands in for a constant
    seasonal: Floats  # [row, step, term]
    interactions: Floats  # [row, interaction]; every term enters once for each, multiplied by it

    def design(self, rows: Ints, step: int, interactions: int) -> Floats:
        plain = np.hstack([self.history[rows], self.seasonal[rows, step]])
        # Made term by term, which is how a program reads it.
        factors = np.ascontiguousarray(self.interactions[rows, :interactions].T)
        return (factors[:, None] * np.ascontiguousarray(plain.T)).reshape(-1, len(rows)).T

    def predict(self, coefficients: Floats, fit_of_row: Ints) -> Floats:
        """The predicted logarithms by [row, step], from coefficients [fit, step, interaction, term]."""
        changes = np.empty(self.seasonal.shape[:2])
        _predict(self.history, self.seasonal, self.interactions, coefficients, fit_of_row, changes)
        return self.last[:, None] + changes


def shifts_of(windows: Windows) -> Floats:
    """What to add so that each value has a logarithm. A series that goes negative is lifted well clear of zero."""
    values = windows.packed()
    size = windows.reduce(np.add, np.abs(values)) / windows.lengths
    lowest = windows.reduce(np.minimum, values)
    return np.where(lowest < 0, 2 * size - lowest, np.where(size > 0, 0.01 * size, 1.0))


def logarithms(windows: Windows, shifts: Floats) -> Windows:
    return windows.with_packed(np.log(np.maximum(windows.packed() / np.repeat(shifts, windows.lengths) + 1, 1e-3)))


def regressors_at(logs: Windows, window_of_row: Ints, seen: Ints, steps: int, least_span: Floats | float) -> Regressors:
    """The terms after the first `seen` values, at least one, of each row's window.

    The mean change is taken over `least_span` periods at least, or a short series would show a steeper one than
    any in training.
    """
    season = logs.season_length
    rows = len(seen)
    edges = np.array([*_LAG_EDGES, *(lag for lag in (season, 2 * season, 3 * season) if lag > _LAG_EDGES[-1])])
    periods = np.array([period for period in (season, WEEK_OF.get(season, 1)) if period > 1], dtype=np.int64)
    starts = logs.starts[window_of_row]
    ends = starts + seen
    sums = np.empty(len(logs.values))
    _running_sums(logs.values, logs.starts, logs.ends, sums)
    history = np.empty((rows, len(edges) + 2))
    interactions = np.empty((rows, INTERACTIONS))
    seasonal = np.zeros((rows, steps, 6 * len(periods)))
    _history_terms(logs.values, sums, starts, ends, edges, history)
    history[:, -2] /= np.maximum(seen, least_span)
    _interactions(logs.values, starts, ends, season, history, interactions)
    if len(periods):
        _seasonal_terms(logs.values, sums, starts, ends, periods, seasonal, np.empty(steps + 4))
    for terms in (history, seasonal):
        np.clip(terms, -_LARGEST_TERM, _LARGEST_TERM, out=terms)
    return Regressors(logs.values[ends - 1], history, seasonal, interactions)


@kernel
def _running_sums(values: Floats, starts: Ints, ends: Ints, sums: Floats) -> None:
    for window in range(len(starts)):
        total = 0.0
        for t in range(starts[window], ends[window]):
            total += values[t]
            sums[t] = total


@kernel
def _block_mean(values: Floats, sums: Floats, first: int, end: int) -> float:
    return (sums[end - 1] - sums[first] + values[first]) / (end - first)


@kernel
def _history_terms(values: Floats, sums: Floats, starts: Ints, ends: Ints, edges: Ints, terms: Floats) -> None:
    """The mean of each block of lags, the mean of all history, and the change since the start."""
    for row in range(len(starts)):
        start = starts[row]
        end = ends[row]
        last = values[end - 1]
        for block in range(len(edges) - 1):
            first = max(end - edges[block + 1], start)
            terms[row, block] = _block_mean(values, sums, first, max(end - edges[block], first + 1)) - last
        terms[row, -3] = _block_mean(values, sums, start, end) - last
        terms[row, -2] = last - values[start]


@kernel
def _interactions(values: Floats, starts: Ints, ends: Ints, season: int, terms: Floats, interactions: Floats) -> None:
    """Mean absolute first, second and seasonal-and-first differences, each about its usual size."""
    for row in range(len(starts)):
        start = starts[row]
        end = ends[row]
        change = 0.0
        bend = 0.0
        unseasonal = 0.0
        changes = 0
        bends = 0
        seasons = 0
        for t in range(max(start + 1, end - _RECENT), end):
            step = values[t] - values[t - 1]
            change = change + abs(step)
            changes = changes + 1
            if t - 2 >= start:
                bend = bend + abs(step - values[t - 1] + values[t - 2])
                bends = bends + 1
            if season > 1 and t - season - 1 >= start:
                unseasonal = unseasonal + abs(step - values[t - season] + values[t - season - 1])
                seasons = seasons + 1
        roughness = change / max(changes, 1)
        terms[row, -1] = roughness
        interactions[row, 0] = 1.0
        interactions[row, 1] = roughness / (roughness + 0.1) - 0.5
        interactions[row, 2] = bend / bends / (roughness + 1e-4) - 1.4 if bends else 0.0
        interactions[row, 3] = min(unseasonal / seasons / (roughness + 1e-4), 2.0) - 1.0 if seasons else 0.0


@kernel
def _seasonal_terms(
    values: Floats, sums: Floats, starts: Ints, ends: Ints, periods: Ints, terms: Floats, profile: Floats
) -> None:
    """The target and the origin one cycle ago, and the usual season at and beside each of the two."""
    for row in range(len(starts)):
        start = starts[row]
        end = ends[row]
        for index in range(len(periods)):
            period = periods[index]
            column = 6 * index
            if end - start < period:
                continue
            for slot in range(len(profile)):  # slot 2 is the origin
                total = 0.0
                count = 0
                t = end - period + (slot - 3) % period
                while t >= start and count < _CYCLES:
                    first = min(max(t - period // 2, start), end - period)
                    total = total + values[t] - _block_mean(values, sums, first, first + period)
                    count = count + 1
                    t -= period
                profile[slot] = total / count
            for step in range(terms.shape[1]):
                back = (step // period + 1) * period
                terms[row, step, column] = values[end + step - back] - values[end - 1]
                terms[row, step, column + 1] = values[end - 1 - back] - values[end - 1] if end - back > start else 0.0
                terms[row, step, column + 2] = profile[step + 3]
                terms[row, step, column + 3] = profile[step + 2] + profile[step + 4]
                terms[row, step, column + 4] = profile[2]
                terms[row, step, column + 5] = profile[0] + profile[1]


@kernel
def _predict(
    history: Floats, seasonal: Floats, interactions: Floats, coefficients: Floats, fit_of_row: Ints, changes: Floats
) -> None:
    count = history.shape[1]
    for row in range(len(history)):
        for step in range(seasonal.shape[1]):
            change = 0.0
            for interaction in range(coefficients.shape[2]):
                slopes = coefficients[fit_of_row[row], step, interaction]
                total = 0.0
                for term in range(count):
                    total += slopes[term] * history[row, term]
                for term in range(seasonal.shape[2]):
                    total += slopes[count + term] * seasonal[row, step, term]
                change += interactions[row, interaction] * total
            changes[row, step] = change
