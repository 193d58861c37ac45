"""Gradient-boosted trees over the panel, as a further member where there are drivers.

They learn what the regression cannot: effects that bend, interact, or change as a promotion goes on. Their target is
demand over its recent level times the drivers' factor, so series of any size are alike.
"""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import lru_cache
from importlib import import_module
from typing import Any, Self

import numpy as np
from pydantic import PrivateAttr

from lpf_core.errors import InputError
from lpf_core.models.base import CovariateModel, Estimates
from lpf_core.models.tree_features import History
from lpf_core.numeric.arrays import Bools, Floats, Ints
from lpf_core.panel.sample import in_sample
from lpf_core.panel.windows import Windows

BOOSTED_TREES = "boosted_trees"

# The trees are learned from a bounded draw, so that their cost does not grow with the panel.
_MOST_SERIES = 300
_MOST_ROWS = 30_000
_ROWS_A_SERIES = 400
_LEAST_ROWS = 1_000  # with fewer there are no trees
_TREES = 50
_OPTIONS = {
    "objective": "tweedie", "tweedie_variance_power": 1.3, "num_leaves": 15, "learning_rate": 0.16,
    "min_data_in_leaf": 100, "max_bin": 47, "feature_fraction": 0.7,
    "num_threads": 1, "deterministic": True, "force_col_wise": True, "seed": 0, "verbose": -1,
}  # fmt: skip
_LATEST = 730  # periods, from which the targets are drawn


@dataclass(frozen=True)
class TreeChoice(Estimates):
    """Which trees forecast each window: those of the first origin or, at the last origin, its own."""

    trees: Ints


class BoostedTrees(CovariateModel[TreeChoice]):
    """Gradient-boosted trees on the demand and the drivers of the whole panel."""

    _trees: tuple[str | None, ...] = PrivateAttr((None,))  # in LightGBM's text; None where there were too few rows
    _horizon: int = PrivateAttr(1)

    def prepare(self) -> None:
        try:
            import_module("lightgbm")
        except OSError as error:
            raise InputError(
                f"LightGBM, which the model {BOOSTED_TREES} needs, cannot be loaded ({error}). Install OpenMP: "
                "`apt-get install libgomp1` on Debian or Ubuntu, `dnf install libgomp` on Red Hat, or "
                "`brew install libomp` on macOS."
            ) from None

    def learn(self, samples: Sequence[Windows], horizon: int, workers: int = 1) -> Self:
        first_and_last = [samples[place] for place in sorted({0, len(samples) - 1})]
        with ThreadPoolExecutor(workers) as threads:
            learning = [threads.submit(_learn_trees, _training_histories(each), horizon) for each in first_and_last]
        model = self.model_copy()
        model._trees = tuple(each.result() for each in learning)
        model._horizon = horizon
        return model

    def suits(self, windows: Windows) -> Bools:
        learned = np.array([each is not None for each in self._trees])
        return _have_demand(windows) & learned[self.fit(windows).trees]

    def fit(self, windows: Windows) -> TreeChoice:
        return TreeChoice(np.where(windows.hidden > 0, 0, len(self._trees) - 1))

    def forecast(self, estimates: TreeChoice, windows: Windows, horizon: int) -> Floats:
        forecasts = np.empty((len(windows), horizon))
        changes = (np.diff(windows.starts) != 0) | (np.diff(estimates.trees) != 0)
        for alike in np.split(np.arange(len(windows)), np.flatnonzero(changes) + 1):
            history = History.of(windows, alike[-1], horizon)
            lasts = np.repeat(windows.lengths[alike] - 1, horizon)
            features, plain = history.rows(lasts, np.tile(np.arange(horizon), len(alike)), self._horizon)
            ratios = _booster(self._trees[estimates.trees[alike[0]]]).predict(features, num_threads=1)
            forecasts[alike] = (ratios * plain).reshape(-1, horizon)
        return forecasts

    def fitted(self, estimates: TreeChoice, windows: Windows) -> Floats:
        """None: a window's own values are among those that the trees learned from."""
        return np.full(windows.lengths.sum(), np.nan)


def _have_demand(windows: Windows) -> Bools:
    """The windows that have drivers and some demand, and none below zero, as Tweedie's loss needs."""
    if windows.covariates is None:
        return np.zeros(len(windows), dtype=np.bool_)
    negative = np.r_[0, np.cumsum(windows.values < 0)]
    positive = np.r_[0, np.cumsum(windows.values > 0)]
    return (negative[windows.ends] == negative[windows.starts]) & (positive[windows.ends] > positive[windows.starts])


def _training_histories(sample: Windows) -> list[History]:
    ids = sample.labels.ids.unique(maintain_order=True)
    drawn = sample.ids.is_in(ids.filter(in_sample(ids, _MOST_SERIES)).implode()).to_numpy()
    return [History.of(sample, row, steps=0) for row in np.flatnonzero(drawn & _have_demand(sample)).tolist()]


def _learn_trees(histories: Sequence[History], horizon: int) -> str | None:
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
        weights = np.sqrt(plain / (history.demand.mean() or 1.0))
        parts.append((features, history.demand[targets[usable]] / plain, weights))
    if sum(len(part[1]) for part in parts) < _LEAST_ROWS:
        return None
    features, ratios, weights = map(np.concatenate, zip(*parts, strict=True))
    if not ratios.any():
        return None
    return lightgbm.train(_OPTIONS, lightgbm.Dataset(features, ratios, weight=weights), _TREES).model_to_string()


@lru_cache(maxsize=4)  # those of the first and the last origin, for the series and for the groups
def _booster(trees: str) -> Any:
    import lightgbm

    return lightgbm.Booster(model_str=trees)
