"""Gradient-boosted trees over the panel, as a further member where there are drivers.

They learn what the regression cannot: effects that bend, interact, or change as a promotion goes on. Their target is
demand over its recent level times the drivers' factor, so series of any size are alike.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lpf_core.backtest.origins import OriginWindows
from lpf_core.backtest.plan import Plan
from lpf_core.drivers.design import Drivers
from lpf_core.numeric.arrays import Floats, Ints
from lpf_core.numeric.compiled import kernel
from lpf_core.panel.panel import Panel

_MOST_ROWS = 30_000
_ROWS_A_SERIES = 400
_LEAST_ROWS = 1_000
_TREES = 50
_OPTIONS = {
    "objective": "tweedie", "tweedie_variance_power": 1.3, "num_leaves": 15, "learning_rate": 0.16,
    "min_data_in_leaf": 100, "max_bin": 47, "feature_fraction": 0.7,
    "num_threads": 1, "deterministic": True, "force_col_wise": True, "seed": 0, "verbose": -1,
}  # fmt: skip
_MEMORIES = (2.0, 6.0, 20.0, 60.0)
_DAILY_MEMORIES = (4 / 7, 2.0, 6.5, 28.0)  # of the levels: in periods, or in weeks
_LONGEST_SEASON = 24
_MEMORY_CYCLES = 15.0
_LATEST = 730  # periods, from which the targets are drawn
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
    def of(panel: Panel, drivers: Drivers, training: OriginWindows, row: int, plan: Plan) -> "History":
        """The history of this window. That of a shorter one with the same start is a part of it."""
        series = int(training.series[row])
        schedule = plan.schedule
        windows = training.windows
        start = int(windows.starts[row])
        end = int(windows.ends[row])
        delay = int(training.delays[row])
        factors = training.past_factors[start : end + delay + schedule.steps]
        demand = (windows.values[start:end] * factors[: end - start]).clip(0)
        past = factors[: end - start]
        first = int(panel.lengths[series] - windows.hidden[row]) - delay - len(demand)
        terms = drivers.numbers[drivers.offsets[series] + first : drivers.offsets[series + 1]]

        memories = [each * drivers.week for each in _DAILY_MEMORIES] if drivers.week > 1 else _MEMORIES
        columns = np.column_stack([demand, past + 1e-9, np.ones(len(demand)), demand == 0])
        sums = np.stack([_running_means(columns, max(memory, 1.0)) for memory in memories], axis=-1)
        levels = sums[:, 0] / sums[:, 1]
        whole = demand.cumsum() / (past + 1e-9).cumsum()
        level = np.sqrt(levels[:, 1] * levels[:, 2]) + _SHIFT * whole + 1e-300
        season = plan.season_length if plan.season_length <= _LONGEST_SEASON else 1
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
            positions=(panel.starts[series] // plan.calendar.stride + first + np.arange(len(factors))) % season,
            season=season,
            groups=drivers.groups[series],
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


def learn_trees(histories: Sequence[History], horizon: int) -> Any:
    """The trees, from a seeded draw of past forecasts; None where there are too few."""
    import lightgbm

    random = np.random.default_rng(0)
    count = min(_ROWS_A_SERIES, _MOST_ROWS // max(len(histories), 1))
    parts = []
    for history in histories:
        length = len(history.demand)
        steps = random.integers(0, horizon, count)
        targets = length - 1 - random.integers(0, min(length, _LATEST), count)
        lasts = targets - 1 - steps
        usable = (lasts >= 0) & (history.factors[targets] > 0) & (history.demand.cumsum()[lasts.clip(0)] > 0)
        features, plain = history.rows(lasts[usable], steps[usable], horizon)
        parts.append(
            (features, history.demand[targets[usable]] / plain, np.sqrt(plain / (history.demand.mean() or 1.0)))
        )
    if sum(len(part[1]) for part in parts) < _LEAST_ROWS:
        return None
    features, ratios, weights = map(np.concatenate, zip(*parts, strict=True))
    return (
        lightgbm.train(_OPTIONS, lightgbm.Dataset(features, ratios, weight=weights), _TREES) if ratios.any() else None
    )


def tree_forecasts(trees: Any, history: History, lasts: Ints, delays: Ints, steps: int, horizon: int) -> Floats:
    """The forecasts by [window, step], of windows with these last periods."""
    features, plain = history.rows(np.repeat(lasts, steps), (delays[:, None] + np.arange(steps)).ravel(), horizon)
    return (trees.predict(features, num_threads=1) * plain).reshape(-1, steps)


@kernel
def _running_means(values: Floats, memory: float) -> Floats:
    """Exponential smoothing of each column, from zero."""
    means = values / memory
    for t in range(1, len(values)):
        for column in range(values.shape[1]):
            means[t, column] += (1 - 1 / memory) * means[t - 1, column]
    return means
