"""One regression for all series, on their recent levels, their weekdays and the same weeks of earlier years."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from pydantic import Field, PrivateAttr

from lpf_core.models.base import Estimates, Model, Needs
from lpf_core.models.panel_regression.terms import History
from lpf_core.numeric.arrays import Floats, Ints, offsets_of
from lpf_core.panel.cycles import WEEK, WEEKS_A_YEAR
from lpf_core.panel.sample import in_sample
from lpf_core.panel.windows import Windows

_SHORTEST = 4  # values, and weeks before a row that is learned from
_MOST_SERIES = 300
_ROWS_A_TARGET = 4  # each from another origin
_YEARS = 3  # the latest, from which the targets are drawn
_MOST_WEIGHT = 30.0  # of a series' level over its mean change, so that no smooth one rules the fit
_ROUNDS = 8  # of reweighted least squares
_LEAST_RESIDUAL = 0.2  # of the mean one. Below it the loss is squared, as Huber's is


@dataclass(frozen=True)
class _Coefficients:
    """What one refit origin has learned. Each term's coefficient changes with the step and the series' roughness."""

    hidden: int
    horizon: int
    roughness: float  # that of the median row
    values: Floats | None  # [interaction, term]; None where there was nothing to learn from

    def interactions(self, steps: Ints, roughness: Floats) -> Floats:
        distance = np.log1p(np.minimum(steps, self.horizon - 1)) / np.log1p(self.horizon) - 0.6
        contrast = (roughness - self.roughness) / (roughness + self.roughness + 1e-12)
        return np.column_stack([np.ones(len(steps)), distance, contrast])

    def predict(self, history: History, lasts: Ints, steps: Ints) -> Floats:
        terms, logs = history.rows(lasts, steps)
        if self.values is not None:
            parts = np.einsum("rt,it->ri", terms, self.values)
            logs = logs + (parts * self.interactions(steps, history.roughness[lasts])).sum(axis=1)
        return (np.exp(logs) - history.shifts[lasts]).clip(0)


@dataclass(frozen=True)
class Choice(Estimates):
    """Which refit origin's coefficients forecast each window."""

    fit: Ints


class PanelRegression(Model[Choice]):
    """One regression shared by all series, on their recent levels, weekdays and the same weeks of earlier years."""

    aims_at_median: ClassVar[bool] = True

    rows: int = Field(20_000, ge=100, le=200_000, description="training rows drawn from the panel")
    penalty: float = Field(
        20.0,
        gt=0,
        description="pull of each coefficient toward zero, in periods of evidence",
    )

    _learned: tuple[_Coefficients, ...] = PrivateAttr(())

    def needs(self, season_length: int) -> Needs:
        return Needs(length=_SHORTEST, non_negative=True)

    def learn(self, samples: Sequence[Windows], horizon: int, workers: int = 1) -> Self:
        model = self.model_copy()
        model._learned = tuple(self._learn_at(sample, horizon) for sample in samples if len(sample))
        return model

    def fit(self, windows: Windows) -> Choice:
        hidden = np.array([each.hidden for each in self._learned])
        return Choice(np.searchsorted(-hidden, -windows.hidden, side="right") - 1)

    def forecast(self, estimates: Choice, windows: Windows, horizon: int) -> Floats:
        forecasts = np.empty((len(windows), horizon))
        for alike, history, coefficients in self._histories(estimates, windows):
            lasts = np.repeat(windows.lengths[alike] - 1, horizon)
            steps = np.tile(np.arange(horizon), len(alike))
            forecasts[alike] = coefficients.predict(history, lasts, steps).reshape(-1, horizon)
        return forecasts

    def fitted(self, estimates: Choice, windows: Windows) -> Floats:
        offsets = offsets_of(windows.lengths)
        fitted = np.full(offsets[-1], np.nan)
        for alike, history, coefficients in self._histories(estimates, windows):
            for window in alike.tolist():
                lasts = np.arange(_SHORTEST - 1, offsets[window + 1] - offsets[window] - 1)
                fitted[offsets[window] + lasts + 1] = coefficients.predict(history, lasts, np.zeros_like(lasts))
        return fitted

    def _histories(self, estimates: Choice, windows: Windows) -> Iterator[tuple[Ints, History, _Coefficients]]:
        """The windows in runs that share their history and their coefficients."""
        changes = (np.diff(windows.starts) != 0) | (np.diff(estimates.fit) != 0)
        for alike in np.split(np.arange(len(windows)), np.flatnonzero(changes) + 1) if len(windows) else ():
            values = windows.values[windows.starts[alike[0]] : windows.ends[alike].max()]
            fit = estimates.fit[alike[0]]
            coefficients = self._learned[fit] if fit >= 0 else _Coefficients(0, 1, 0.0, None)
            yield alike, History.of(values.clip(0), _periods_a_week(windows)), coefficients

    def _learn_at(self, sample: Windows, horizon: int) -> _Coefficients:
        """The coefficients from a seeded draw of past forecasts. At zero they give the level times the weekday."""
        hidden = int(sample.hidden[0])
        week = _periods_a_week(sample)
        random = np.random.default_rng(0)
        drawn = [y for y in sample.take(in_sample(sample.ids, _MOST_SERIES)) if y.min() >= 0 and np.ptp(y) > 0]
        parts = []
        targets_seen = 0
        for y in drawn:
            span = min(len(y), _YEARS * WEEKS_A_YEAR * week)
            count = min(self.rows // len(drawn) + 1, _ROWS_A_TARGET * span)
            steps = random.integers(0, horizon, count)
            targets = len(y) - 1 - (span * random.random(count) ** 1.3).astype(np.int64)  # recent ones more often
            usable = targets - 1 - steps >= _SHORTEST * week + np.argmax(y > 0)
            steps = steps[usable]
            targets = targets[usable]
            lasts = targets - 1 - steps
            history = History.of(y, week)
            terms, logs = history.rows(lasts, steps)
            weights = np.minimum(np.exp(logs) / np.abs(np.diff(y)).mean(), _MOST_WEIGHT)
            parts.append(
                (terms, steps, history.roughness[lasts], np.log(y[targets] + history.shifts[lasts]) - logs, weights)
            )
            targets_seen += len(np.unique(targets))
        if not targets_seen:
            return _Coefficients(hidden, horizon, 0.0, None)
        terms, steps, roughness, response, weights = map(np.concatenate, zip(*parts, strict=True))
        usual = float(np.median(roughness))
        interactions = _Coefficients(hidden, horizon, usual, None).interactions(steps, roughness)
        design = (interactions[:, :, None] * terms[:, None]).reshape(len(terms), -1)
        found = _huber_ridge(design, response, weights, self.penalty / targets_seen)
        return _Coefficients(hidden, horizon, usual, found.reshape(-1, terms.shape[1]))


def _periods_a_week(windows: Windows) -> int:
    return windows.season_length if windows.season_length <= WEEK else 1


def _huber_ridge(design: Floats, response: Floats, weights: Floats, ridge: float) -> Floats:
    """Huber's robust regression with a ridge, by reweighted least squares. Small errors count as squares."""
    scaled = weights
    for _ in range(_ROUNDS):
        rooted = design * np.sqrt(scaled)[:, None]
        products = rooted.T @ rooted
        products += np.diag(ridge * np.diag(products) + 1e-9)
        coefficients = np.linalg.solve(products, design.T @ (scaled * response))
        residuals = np.abs(response - design @ coefficients)
        scaled = weights / np.maximum(residuals, _LEAST_RESIDUAL * residuals.mean() + 1e-12)
    return coefficients.astype(np.float64)
