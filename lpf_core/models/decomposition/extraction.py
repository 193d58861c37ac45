"""Seasons taken out of each window in turn. All passes over a window are made while it is in the processor's cache."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lpf_core.models.base import Estimates
from lpf_core.models.decomposition.filters import CYCLE_ROWS, cycle_mean, detrend_series, sum_cycles
from lpf_core.numeric.arrays import Floats, Ints
from lpf_core.numeric.compiled import kernel
from lpf_core.panel.windows import Windows

# Rows of the room, after those that cycles are smoothed in.
_TOTALS, _REST, _PATTERN, _ROWS = range(CYCLE_ROWS, CYCLE_ROWS + 4)
# What a pass is told of each window.
_PERIOD, _DISCOUNT, _WIDTH, _STRENGTH = range(4)


@dataclass(frozen=True)
class Season(Estimates):
    """One seasonal component: its period, and how much it is smoothed and shrunk."""

    period: Ints
    discount: Floats  # a cycle's weight against the next nearer one
    width: Ints  # of the moving average across neighbouring phases
    strength: Floats  # the share of the pattern that is believed; 0 without two cycles


def extract(seasons: Sequence[Season], windows: Windows, own_weight: float, horizon: int) -> tuple[Floats, Floats]:
    """The sum of the seasons: packed for the past, and [window, step] for the future.

    Each pass sees the values less the other periods' latest parts, and replaces that of its own period. In the last
    pass a value has `own_weight` in its own season, and in the others none.
    """
    passes = np.array([(each.period, each.discount, each.width, each.strength) for each in seasons])
    periods, part_of = np.unique(passes[:, _PERIOD, 0], return_inverse=True)
    longest = windows.lengths.max()
    room = np.zeros((_ROWS, longest + 1))
    parts = np.empty((len(periods), longest + horizon))
    past = np.zeros(windows.lengths.sum())
    future = np.zeros((len(windows), horizon))
    _extract(windows.values, windows.starts, windows.ends, passes, part_of, own_weight, room, parts, past, future)
    return past, future


@kernel(_nrt=False)
def _add(total: Floats, sign: float, values: Floats) -> None:
    for t in range(len(total)):
        total[t] += sign * values[t]


@kernel(_nrt=False)
def _smooth_season(rest: Floats, season: Floats, own_weight: float, room: Floats, part: Floats) -> None:
    """Fills `part` with the season of `rest`, and goes on past its end with the last cycle. `rest` is spent."""
    period = int(season[_PERIOD])
    strength = season[_STRENGTH]
    pattern = room[_PATTERN, : len(rest)]
    detrend_series(rest, period, room[_TOTALS], pattern)
    if season[_WIDTH] > 1:
        detrend_series(pattern, int(season[_WIDTH]), room[_TOTALS], rest)
        _add(pattern, -1.0, rest)
    sum_cycles(pattern, period, season[_DISCOUNT], room)
    for t in range(len(pattern)):
        part[t] = cycle_mean(pattern, t, own_weight, room) * strength
    for step in range(len(part) - len(pattern)):
        part[len(pattern) + step] = cycle_mean(pattern, len(pattern) - period + step % period, 1.0, room) * strength


@kernel(_nrt=False)
def _extract(
    values: Floats, starts: Ints, ends: Ints, passes: Floats, part_of: Ints, own_weight: float,
    room: Floats, parts: Floats, past: Floats, future: Floats,
) -> None:  # fmt: skip
    place = 0
    for window in range(len(starts)):
        y = values[starts[window] : ends[window]]
        rest = room[_REST, : len(y)]
        parts[:] = 0.0
        for turn in range(len(passes)):
            part = parts[part_of[turn], : len(y) + future.shape[1]]
            part[:] = 0.0
            if passes[turn, _STRENGTH, window] > 0:
                for t in range(len(y)):
                    rest[t] = y[t]
                for other in parts:
                    _add(rest, -1.0, other)
                own = own_weight if turn == len(passes) - 1 else 0.0
                _smooth_season(rest, passes[turn, :, window], own, room, part)
        for part in parts:
            _add(past[place : place + len(y)], 1.0, part)
            _add(future[window], 1.0, part[len(y) :])
        place += len(y)
