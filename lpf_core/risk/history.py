"""How large a series' errors should be, judged from its history alone."""

from dataclasses import dataclass

import numpy as np

from lpf_core.arrays import Floats, Ints, ratio
from lpf_core.compiled import kernel
from lpf_core.cube import Cube
from lpf_core.panel.classes import CLASSES, INTERMITTENT
from lpf_core.panel.gaps import filled_values

# Errors are pooled in groups: the classes, then constant series, then mostly-zero series by how often they sell.
CONSTANT = len(CLASSES)
SPARSE = CONSTANT + 1
DEMAND_SHARES = np.array([0.0, 0.04, 0.1, 0.22, 0.5])
GROUPS = SPARSE + len(DEMAND_SHARES) - 1

MEMORY = 36.0
CYCLES = 2.0
LEVEL_POWER = 0.75
LEVEL_FLOOR = 0.2
UNSEEN = 0.5
PSEUDO = 3.0
LONG = 0.2
SHORT = 2.0
RHO = 0.5
SPARSE_MIX = 0.5
FIRST = 0.3
DISAGREE = 0.25
DIS_CAP = 10.0
MOVE = 0.0


@dataclass(frozen=True)
class Outlook:
    """What each origin expects, before any backtest error is known. Sizes are mean absolute errors."""

    groups: Ints  # [series, origin]
    demand_share: Floats  # [series, origin]; of recent periods
    steps: Floats  # [series, origin, step]

    @property
    def sums(self) -> Floats:
        """The same for errors summed over each lead time."""
        together = np.where(self.groups >= SPARSE, 0.1, RHO)[..., None]
        return np.sqrt(together * self.steps.cumsum(axis=2) ** 2 + (1 - together) * (self.steps**2).cumsum(axis=2))


def outlook_of(cube: Cube) -> Outlook:
    forecasts = cube.forecasts[:, -1]
    steps, season, seen = cube.schedule.steps, cube.season_length, cube.seen
    ahead = np.arange(1, steps + 1)
    lags, seasonal = np.unique(np.concatenate([ahead, -(-ahead // season) * season]), return_inverse=True)
    sums = np.zeros((*seen.shape, len(lags) + 3))
    keep = 1 - 1 / max(MEMORY, CYCLES * season)
    values = np.require(filled_values(cube.panel), requirements="CW")
    _discounted_sums(values, cube.panel.offsets, seen, lags, keep, np.empty(len(lags) + 3), sums)
    weight_of = (1 - keep ** np.arange(seen.max() + 1)) / (1 - keep)
    weights = weight_of[(seen[..., None] - lags).clip(0)]
    total, nonzero, squares = sums[..., -3], sums[..., -2], sums[..., -1]
    seen = seen.clip(1)
    weight = weight_of[seen]
    level, share = total / weight, nonzero / weight
    doubt = 0.25 ** (seen - 1.0)
    first = (sums[..., 0] + doubt * UNSEEN * level) / (weights[..., 0] + doubt)
    constant = cube.scales == 0
    first = np.where(constant, UNSEEN * level / seen, first)
    changes = (sums[..., :-3] + PSEUDO * first[..., None] * np.sqrt(np.minimum(lags, steps))) / (weights + PSEUDO)
    usual = changes[..., seasonal[steps:]]
    changes = np.minimum(changes[..., :steps], changes[..., seasonal[steps:]])
    changes = changes ** (1 - FIRST) * (changes[..., :1] * np.sqrt(ahead)) ** FIRST
    long = np.where(constant, 1.0, ratio(cube.scales, first)) ** LONG * (1 + SHORT / seen)
    level = level[..., None]
    growth = np.nan_to_num(ratio(np.abs(forecasts) + LEVEL_FLOOR * level, (1 + LEVEL_FLOOR) * level), nan=1.0)
    growth = np.where(cube.floored[..., None], growth, 1.0)
    regular = changes * growth**LEVEL_POWER * np.nan_to_num(long)[..., None]
    starts = cube.panel.offsets[:-1, None, None]
    if season > 1:
        back = seen[..., None] - season + (ahead - 1) % season
        gap = np.abs(forecasts - values[starts + back.clip(0)])
        gap = np.minimum(np.nan_to_num(ratio(gap, usual), nan=1.0), DIS_CAP)
        regular *= np.where(back >= 0, 1 - DISAGREE + DISAGREE * gap, 1.0)
    if MOVE:
        regular = regular + MOVE * np.abs(forecasts - values[starts + seen[..., None] - 1]) * (season == 1)
    size = np.nan_to_num(ratio(squares, total))[..., None]
    mostly_zero = np.sqrt(size * (SPARSE_MIX * np.abs(forecasts) + (1 - SPARSE_MIX) * level))
    sparse = (cube.classes == INTERMITTENT) & (share < DEMAND_SHARES[-1])
    groups = np.where(sparse, SPARSE + np.searchsorted(DEMAND_SHARES[1:], share), cube.classes)
    groups[constant & (seen >= 6)] = CONSTANT
    return Outlook(groups, share, np.where(sparse[..., None], mostly_zero, regular))


@kernel
def _discounted_sums(
    values: Floats, offsets: Ints, seen: Ints, lags: Ints, keep: float, running: Floats, sums: Floats
) -> None:
    count = len(lags)
    for series in range(len(seen)):
        y = values[offsets[series] : offsets[series + 1]]
        done = 0
        for term in range(count + 3):
            running[term] = 0.0
        for origin in range(seen.shape[1]):
            while done < seen[series, origin]:
                value = y[done]
                for term in range(count):
                    if lags[term] > done:
                        break
                    running[term] = keep * running[term] + abs(value - y[done - lags[term]])
                running[count] = keep * running[count] + abs(value)
                running[count + 1] = keep * running[count + 1] + (value != 0)
                running[count + 2] = keep * running[count + 2] + value * value
                done += 1
            for term in range(count + 3):
                sums[series, origin, term] = running[term]
