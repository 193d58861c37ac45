"""The features of the boosted trees: running means of a series' demand, its season, and its drivers."""

from dataclasses import dataclass

import numpy as np

from lpf_core.numeric.arrays import Floats, Ints
from lpf_core.numeric.compiled import kernel
from lpf_core.panel.windows import Windows

_MEMORIES = (2.0, 6.0, 20.0, 60.0)  # of the levels, in periods
_DAILY_MEMORIES = (4 / 7, 2.0, 6.5, 28.0)  # the same in weeks, where a period is shorter
_LONGEST_SEASON = 24  # a longer one has too few cycles to show in running means
_MEMORY_CYCLES = 15.0
_SHIFT = 0.02  # of the mean, so that zero has a logarithm


@dataclass(frozen=True)
class History:
    """A series as one vintage shows it. Each running mean is by [period, ...], and uses no later period."""

    demand: Floats
    factors: Floats  # these and the terms go on past the demand
    terms: Floats
    recent_terms: Floats
    states: Floats
    seasonal: Floats
    level: Floats
    means: Floats
    positions: Ints
    season: int
    groups: Ints

    @staticmethod
    def of(windows: Windows, row: int, steps: int) -> "History":
        """The history of a window, for so many steps ahead. That of a shorter one with its start is a part of it."""
        assert windows.covariates
        labels = windows.labels
        regressors = windows.covariates.regressors
        start = int(windows.starts[row])
        end = int(windows.ends[row])
        series = int(np.searchsorted(labels.offsets, start, side="right")) - 1
        first = start - int(labels.offsets[series])
        factors = windows.covariates.factors[start : end + steps]
        past = factors[: end - start]
        demand = (windows.values[start:end] * past).clip(0)
        terms = regressors.terms[series][first:]

        memories = [each * regressors.week for each in _DAILY_MEMORIES] if regressors.week > 1 else _MEMORIES
        columns = np.column_stack([demand, past + 1e-9, np.ones(len(demand)), demand == 0])
        sums = np.stack([_running_means(columns, max(memory, 1.0)) for memory in memories], axis=-1)
        levels = sums[:, 0] / sums[:, 1]
        whole = demand.cumsum() / (past + 1e-9).cumsum()
        level = np.sqrt(levels[:, 1] * levels[:, 2]) + _SHIFT * whole + 1e-300
        season = windows.season_length if windows.season_length <= _LONGEST_SEASON else 1
        cycles = np.zeros((len(demand) + -len(demand) % season, 2))
        cycles[: len(demand), 0] = demand
        cycles[: len(demand), 1] = past * level
        cycles = _running_means(cycles.reshape(-1, 2 * season), _MEMORY_CYCLES).reshape(-1, 2)[: len(demand)]
        return History(
            demand, factors, terms, _running_means(terms, memories[1]),
            states=np.column_stack([levels / level[:, None], sums[:, 3, 2] / sums[:, 2, 2]]),
            seasonal=(cycles[:, 0] + _SHIFT * level) / (cycles[:, 1] + _SHIFT * level),
            level=level,
            means=sums[:, 0] / sums[:, 2],
            positions=(labels.ticks[series] // labels.calendar.stride + first + np.arange(len(factors))) % season,
            season=season,
            groups=regressors.groups[series],
        )  # fmt: skip

    def rows(self, lasts: Ints, steps: Ints, horizon: int) -> tuple[Floats, Floats]:
        """The features, and the plain forecast that the trees multiply, for these steps after these last periods."""
        targets = lasts + 1 + steps
        factors = self.factors
        terms = self.terms
        plain = self.level[lasts] * factors[targets]
        following = np.maximum(targets, np.minimum(targets + 1, lasts + horizon))
        features = [
            np.minimum(steps, horizon - 1), factors[targets], factors[targets - 1], self.states[lasts], plain,
            self.means[lasts] / (plain[:, None] + _SHIFT * self.level[lasts, None]), self.positions[targets],
            self.seasonal[(targets - self.season * (steps // self.season + 1)).clip(0)],
            terms[targets], terms[targets - 1], terms[following], self.recent_terms[targets - 1],
            self.recent_terms[lasts], np.tile(self.groups, (len(lasts), 1)),
        ]  # fmt: skip
        return np.column_stack(features).clip(-1e30, 1e30), plain


@kernel
def _running_means(values: Floats, memory: float) -> Floats:
    """Exponential smoothing of each column, from zero."""
    means = values / memory
    for t in range(1, len(values)):
        for column in range(values.shape[1]):
            means[t, column] += (1 - 1 / memory) * means[t - 1, column]
    return means
