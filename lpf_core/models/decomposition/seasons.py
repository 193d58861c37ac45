"""Seasons taken out one after another, each smoothed as much as best predicts a cycle from the other cycles."""

from dataclasses import replace

import numpy as np

from lpf_core.models.decomposition.extraction import Season, extract
from lpf_core.models.decomposition.filters import detrend, smooth_cycles
from lpf_core.numeric.arrays import Floats, offsets_of
from lpf_core.panel.windows import Windows

_DISCOUNTS = (1.0, 0.95, 0.85, 0.7, 0.5, 0.3)
_WIDTHS = (2, 4, 8, 16, 32)  # none above a tenth of the period is tried
_CARRY = 0.5  # the share of an error that the next period repeats, and that the model of the rest will absorb
_OWN_WEIGHT = 0.5  # of a value in its own season: little, so that the rest keeps the noise that a forecast will meet
_ROUNDING = 1e-18


def fit_seasons(windows: Windows, periods: tuple[int, ...]) -> tuple[Season, ...]:
    """A Season for each pass. The values must be of order 1."""
    seasons: list[Season] = []
    parts: dict[int, Floats] = {}
    values = windows.packed()
    for index, period in enumerate(periods[:-1] + periods[::-1]):
        # The short seasons are held steady at first, or they would soak up the pattern of the long ones.
        discounts = _DISCOUNTS[:1] if index < len(periods) - 1 else _DISCOUNTS
        rest = windows.with_packed(values - sum(part for other, part in parts.items() if other != period))
        seasons.append(_choose(rest, period, discounts))
        parts[period] = extract(seasons[-1:], rest, 0.0, 0)[0]
    return tuple(seasons)


def seasonal_part(seasons: tuple[Season, ...], windows: Windows, horizon: int) -> tuple[Floats, Floats]:
    """The sum of the seasons: packed for the past, and [window, step] for the future."""
    return extract(seasons, windows, _OWN_WEIGHT, horizon)


def _blur(packed: Windows, width: int) -> Windows:
    return packed if width == 1 else replace(packed, values=packed.values - detrend(packed, width))


def _choose(windows: Windows, period: int, discounts: tuple[float, ...]) -> Season:
    count = len(windows)
    season = Season(np.full(count, period), np.ones(count), np.ones(count, dtype=np.int64), np.zeros(count))
    rows = np.flatnonzero(windows.lengths >= 2 * period)
    if not len(rows):
        return season
    long = windows.take(rows)
    detrended = long.with_packed(detrend(long, period))
    target = _whiten(detrended.values, long)
    best = long.lengths * _ROUNDING

    def consider(discount: Floats, width: int) -> None:
        from_others = _whiten(smooth_cycles(_blur(detrended, width), period, discount, 0.0), long)
        product = long.reduce(np.add, target * from_others)
        square = long.reduce(np.add, from_others**2) + _ROUNDING
        share = np.clip(product / square, 0, 1)
        explained = share * (2 * product - share * square)
        better = explained > best * (1 + 1e-9)
        best[better] = explained[better]
        chosen = rows[better]
        season.discount[chosen] = discount[better]
        season.width[chosen] = width
        season.strength[chosen] = share[better]

    for discount in discounts:
        consider(np.full(len(rows), discount), 1)
    for width in _WIDTHS:
        if 10 * width <= period:
            consider(season.discount[rows], width)
    cycles = long.lengths / period  # the forecast has one cycle more to go on than the trial had
    season.strength[rows] *= cycles / (cycles - 1 + season.strength[rows])
    return season


def _whiten(packed: Floats, windows: Windows) -> Floats:
    whitened = packed - _CARRY * np.roll(packed, 1)
    whitened[offsets_of(windows.lengths)[:-1]] = 0.0
    return whitened
