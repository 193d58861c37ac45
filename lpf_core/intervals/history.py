"""What a series' own history shows at each origin. None of it uses a later value."""

from dataclasses import dataclass

import numpy as np

from lpf_core.backtest.cube import Cube
from lpf_core.numeric.arrays import Bools, Floats, Ints, for_kernel, ranges
from lpf_core.numeric.compiled import kernel
from lpf_core.panel.cycles import WEEK
from lpf_core.panel.gaps import actual_values

_MEMORY = 36  # periods: enough for a spread, and still recent
_MEMORY_CYCLES = 2  # used where they are longer
_QUARTER = 13  # weeks of days whose quantiles count. Fewer hold one promotion, or none
_NO_EVIDENCE = 2.0  # changes of the usual size, added at each position in the season


@dataclass(frozen=True)
class Recent:
    """Discounted sums by [series, origin], and the weight of the values in them."""

    changes: Floats  # absolute and as on plain days, with a last axis of lags
    change_weights: Floats
    absolute: Floats
    nonzero: Floats
    squares: Floats
    weight: Floats

    @property
    def level(self) -> Floats:
        return self.absolute / self.weight


def recent_sums(cube: Cube, values: Floats, lags: Ints, memory: int | None = None) -> Recent:
    seen = cube.seen
    keep = 1 - 1 / (memory or _memory(cube))
    sums = np.zeros((*seen.shape, len(lags) + 3))
    running = np.empty(len(lags) + 3)
    _discounted_sums(for_kernel(values), _past_volatility(cube), cube.panel.offsets, seen, lags, keep, running, sums)
    weight_of = np.concatenate([[0.0], np.cumsum(np.cumprod(np.full(seen.max(), keep))) / keep])
    return Recent(
        changes=sums[..., :-3],
        change_weights=weight_of[(seen[..., None] - lags).clip(0)],
        absolute=sums[..., -3],
        nonzero=sums[..., -2],
        squares=sums[..., -1],
        weight=weight_of[seen.clip(1)],
    )


def special_days(cube: Cube, steps: int) -> tuple[Floats, Floats]:
    """By [series, origin, step]: the range's volatility as it was expected, and how far the real one exceeded that."""
    panel = cube.panel
    if panel.volatility is None:
        return np.array(1.0), np.array(1.0)
    origins = (panel.starts // panel.calendar.stride)[:, None] + cube.seen
    rows = panel.volatility.rows(origins[..., None] + np.arange(steps))
    expected = panel.volatility.expected[cube.schedule.latest_refit[:, None], rows]
    return expected, np.maximum(panel.volatility.realised[rows] / expected, 1.0)


def seasonal_changes(cube: Cube, values: Floats, steps: int) -> Floats:
    """The mean absolute change at each step's position in the season, over that at all; by [series, origin, step]."""
    ratios = np.ones((*cube.seen.shape, steps))
    if cube.season_length > 1:
        work = np.empty((2, cube.season_length))
        _change_ratios(for_kernel(values), cube.panel.offsets, cube.seen, 1 - 1 / _MEMORY, _NO_EVIDENCE, work, ratios)
    return ratios


def recent_quantiles(cube: Cube, values: Floats, series: Ints, seen: Ints, levels: Floats) -> Floats:
    """The quantiles of the latest of the values `seen` of these series, which broadcast, with a last axis of levels."""
    starts = cube.panel.offsets[:-1]
    seen = seen[..., None].clip(1)
    width = _QUARTER * WEEK if cube.season_length == WEEK else max(_MEMORY, cube.season_length)
    sold = np.append(np.flatnonzero(values), len(values))
    since_launch = seen - (sold[np.searchsorted(sold, starts)] - starts)[series, None]
    counts = np.minimum(np.minimum(seen, width), np.maximum(since_launch, _MEMORY))
    back = np.arange(width)
    latest = np.sort(np.where(back < counts, values[starts[series, None] + (seen - 1 - back).clip(0)], np.inf))
    return np.take_along_axis(latest, (levels * counts).astype(np.int64), axis=-1)


def are_counts(cube: Cube) -> Bools:
    """Whether, at each [series, origin], all values so far are whole numbers."""
    values = actual_values(cube.panel)
    starts = cube.panel.offsets[:-1]
    fractions = np.r_[np.flatnonzero(np.abs(values - np.rint(values)) > 0), len(values)]
    return (fractions[np.searchsorted(fractions, starts)] - starts)[:, None] >= cube.seen


def _past_volatility(cube: Cube) -> Floats:
    """The range's volatility at each of the panel's values."""
    panel = cube.panel
    if panel.volatility is None:
        return np.ones(len(panel.values))
    periods = ranges(panel.starts // panel.calendar.stride, panel.lengths)
    return panel.volatility.realised[panel.volatility.rows(periods)]


def _memory(cube: Cube) -> int:
    return max(_MEMORY, _MEMORY_CYCLES * cube.season_length)


@kernel
def _discounted_sums(
    values: Floats,
    volatility: Floats,
    offsets: Ints,
    seen: Ints,
    lags: Ints,
    keep: float,
    running: Floats,
    sums: Floats,
) -> None:
    """At each origin: the absolute change at each lag, then the absolute values, their count and their squares."""
    count = len(lags)
    for series in range(len(seen)):
        y = values[offsets[series] : offsets[series + 1]]
        plain = 1 / volatility[offsets[series] : offsets[series + 1]]
        done = 0
        for term in range(count + 3):
            running[term] = 0.0
        for origin in range(seen.shape[1]):
            while done < seen[series, origin]:
                value = y[done]
                for term in range(count):
                    if lags[term] > done:
                        break
                    earlier = np.uint64(done - lags[term])
                    change = abs(value - y[earlier]) * min(plain[done], plain[earlier])
                    running[term] = keep * running[term] + change
                running[count] = keep * running[count] + abs(value)
                running[count + 1] = keep * running[count + 1] + (value != 0)
                running[count + 2] = keep * running[count + 2] + value * value
                done += 1
            for term in range(count + 3):
                sums[series, origin, term] = running[term]


@kernel
def _change_ratios(
    values: Floats, offsets: Ints, seen: Ints, keep: float, prior: float, work: Floats, ratios: Floats
) -> None:
    """A position's sum and count of changes are discounted once a cycle."""
    totals = work[0]
    counts = work[1]
    season = work.shape[1]
    for series in range(len(seen)):
        y = values[offsets[series] : offsets[series + 1]]
        done = 1
        work[:] = 0.0
        for origin in range(seen.shape[1]):
            while done < seen[series, origin]:
                totals[done % season] = keep * totals[done % season] + abs(y[done] - y[done - 1])
                counts[done % season] = keep * counts[done % season] + 1
                done += 1
            usual = totals.sum() / counts.sum()
            if usual > 0:
                for step in range(ratios.shape[2]):
                    position = (done + step) % season
                    ratios[series, origin, step] = (totals[position] / usual + prior) / (counts[position] + prior)
