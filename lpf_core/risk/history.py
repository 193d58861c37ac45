"""How large a series' errors should be, judged from its history alone."""

from dataclasses import dataclass

import numpy as np

from lpf_core.arrays import Floats, Ints, ratio
from lpf_core.compiled import kernel
from lpf_core.cube import Cube
from lpf_core.panel.classes import INTERMITTENT
from lpf_core.panel.gaps import filled_values

MEMORY = 24.0
LEVEL_POWER = 0.5
_UNSEEN_CHANGE = 0.5


@dataclass(frozen=True)
class History:
    """Discounted means of what each origin has seen."""

    changes: Floats  # [series, origin, step]
    level: Floats  # [series, origin]
    demand_share: Floats
    demand_size: Floats


def read_history(cube: Cube) -> History:
    steps, season = cube.schedule.steps, cube.season_length
    ahead = np.arange(1, steps + 1)
    lags, seasonal = np.unique(np.concatenate([ahead, -(-ahead // season) * season]), return_inverse=True)
    seen = cube.seen
    sums = np.zeros((*seen.shape, len(lags) + 3))
    keep = 1 - 1 / max(MEMORY, 2 * season)
    values = np.require(filled_values(cube.panel), requirements="CW")
    _discounted_sums(values, cube.panel.offsets, seen, lags, keep, np.empty(len(lags) + 3), sums)
    weight_of = (1 - keep ** np.arange(seen.max() + 1)) / (1 - keep)
    weights = weight_of[(seen[..., None] - lags).clip(0)]
    total, nonzero, squares = sums[..., -3], sums[..., -2], sums[..., -1]
    weight = weight_of[seen.clip(1)]
    level = total / weight
    doubt = 1 / seen.clip(1) ** 2
    first = (sums[..., 0] + doubt * _UNSEEN_CHANGE * level) / (weights[..., 0] + doubt)
    changes = (sums[..., :-3] + 2 * first[..., None] * np.sqrt(lags)) / (weights + 2)
    changes = np.minimum(changes[..., :steps], changes[..., seasonal[steps:]])
    return History(changes, level, nonzero / weight, np.nan_to_num(ratio(squares, total)))


def expected_errors(cube: Cube, history: History, forecasts: Floats) -> Floats:
    level = history.level[..., None]
    growth = np.nan_to_num(ratio(np.abs(forecasts) + 0.2 * level, 1.2 * level), nan=1.0)
    growth = np.where(cube.floored[..., None], growth, 1.0)
    regular = history.changes * growth**LEVEL_POWER
    sparse = 0.8 * np.sqrt(history.demand_size[..., None] * (np.abs(forecasts) + level) / 2)
    return np.where((cube.classes == INTERMITTENT)[..., None], sparse, regular)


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
