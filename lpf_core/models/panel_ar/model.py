"""One autoregression for all series."""

from collections.abc import Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from pydantic import Field, PrivateAttr

from lpf_core.lp.engine import solve
from lpf_core.lp.program import Constraints, Program
from lpf_core.models.base import Estimates, Model, Needs
from lpf_core.models.panel_ar.regressors import INTERACTIONS, logarithms, regressors_at, shifts_of
from lpf_core.numeric.arrays import Floats, Ints, ranges
from lpf_core.panel.windows import Windows

_SHORTEST = 4
_SPAN = 8  # rows come from the last this many horizons or seasons of a series
_MOST_ROWS_A_SERIES = 60
_LEAST_ROWS = 5
_FULL_STEPS = 18  # past this many steps, each fit gets fewer rows
_LEAST_SHARE = 0.25  # of the rows, that a fit still gets
_SERIES_FOR_INTERACTIONS = 100
_FEW_STEPS = 8  # so many cost little, and each gets a fit
_NEAR_STEPS = 3  # of a longer horizon. Further ahead, the coefficients change little from one step to the next


@dataclass(frozen=True)
class SharedCoefficients:
    """The coefficients that all series share, as learned at each refit origin."""

    hidden: Ints  # of each origin learned at, descending
    spans: Floats  # the median length of its training windows
    coefficients: Floats  # [origin, step, interaction, term]


@dataclass(frozen=True)
class PanelEstimates(Estimates):
    """What is a window's own: the shift before its logarithm, and which shared coefficients apply."""

    shift: Floats
    fit: Ints  # which origin's coefficients apply; -1 for none


class PanelAutoregression(Model[PanelEstimates]):
    """One least-absolute-deviation autoregression shared by all series, on their logarithms, direct for each step."""

    aims_at_median: ClassVar[bool] = True

    rows: int = Field(5000, ge=100, le=100_000, description="training rows drawn from the panel")
    penalty: float = Field(20.0, gt=0, description="pull of each coefficient toward zero, in rows of evidence")

    _learned: SharedCoefficients | None = PrivateAttr(None)

    def needs(self, season_length: int) -> Needs:
        return Needs(length=_SHORTEST)

    def learn(self, samples: Sequence[Windows], horizon: int, workers: int = 1) -> Self:
        usable = [sample for sample in samples if (sample.lengths - _SHORTEST).clip(0).sum() >= _LEAST_ROWS]
        model = self.model_copy()
        if usable:
            hidden = np.array([sample.hidden[0] for sample in usable])
            with ThreadPoolExecutor(workers) as threads:
                fits = [self._learn_at(sample, horizon, threads) for sample in usable]
            spans, coefficients = zip(*fits, strict=True)
            model._learned = SharedCoefficients(hidden, np.array(spans), np.stack(coefficients))
        return model

    def fit(self, windows: Windows) -> PanelEstimates:
        hidden = self._learned.hidden if self._learned else np.empty(0)
        return PanelEstimates(shifts_of(windows), np.searchsorted(-hidden, -windows.hidden, side="right") - 1)

    def forecast(self, estimates: PanelEstimates, windows: Windows, horizon: int) -> Floats:
        return self._predict(estimates, windows, np.arange(len(windows)), windows.lengths, horizon)

    def fitted(self, estimates: PanelEstimates, windows: Windows) -> Floats:
        owners = np.repeat(np.arange(len(windows)), windows.lengths)
        seen = ranges(np.zeros_like(windows.lengths), windows.lengths)
        return np.where(seen < _SHORTEST, np.nan, self._predict(estimates, windows, owners, seen.clip(1), 1)[:, 0])

    def parameters(self, estimates: PanelEstimates) -> dict[str, Floats]:
        return {"shift": estimates.shift}

    def failures(self, estimates: PanelEstimates) -> dict[int, str]:
        return dict.fromkeys(np.flatnonzero(estimates.fit < 0).tolist(), "The panel has too few values to learn from.")

    def _predict(self, estimates: PanelEstimates, windows: Windows, owners: Ints, seen: Ints, steps: int) -> Floats:
        if self._learned is None:
            return np.full((len(owners), steps), np.nan)
        fits = estimates.fit[owners]
        terms = regressors_at(logarithms(windows, estimates.shift), owners, seen, steps, self._learned.spans[fits])
        values = np.expm1(terms.predict(self._learned.coefficients, fits)) * estimates.shift[owners, None]
        return np.where(fits[:, None] < 0, np.nan, values)

    def _learn_at(self, sample: Windows, steps: int, threads: Executor) -> tuple[float, Floats]:
        """For each step, minimise sum(w * |error|) + penalty * sum(mean|w * x| * |b|). b = 0 is the naive forecast."""
        logs = logarithms(sample, shifts_of(sample))
        owners, seen = self._training_rows(sample, steps)
        span = float(np.median(seen))
        terms = regressors_at(logs, owners, seen, steps, span)
        # Halfway between relative errors, which rough series would rule, and scaled ones, which smooth series would.
        row_weights = 1 / np.sqrt(terms.history[:, -1] + 0.01)
        interactions = INTERACTIONS if len(sample) >= _SERIES_FOR_INTERACTIONS else 1
        coefficients = np.zeros((steps, INTERACTIONS, terms.history.shape[1] + terms.seasonal.shape[2]))
        ahead = sample.lengths[owners] - seen

        def fit_step(step: int) -> Floats:
            rows = np.flatnonzero(step < ahead)
            design = terms.design(rows, step, interactions)
            design *= row_weights[rows, None]
            target = (logs.values[logs.starts[owners[rows]] + seen[rows] + step] - terms.last[rows]) * row_weights[rows]
            return self._penalised_fit(design, target).reshape(interactions, -1)

        fitted = _fitted_steps(sum((step < ahead).sum() >= _LEAST_ROWS for step in range(steps)))
        for fit, alone in zip(threads.map(fit_step, fitted), np.eye(len(fitted)), strict=True):
            # A step between two fits takes their mean, and a step past the last fit keeps that.
            coefficients[:, :interactions] += np.interp(np.arange(steps), fitted, alone)[:, None, None] * fit
        return span, coefficients

    def _penalised_fit(self, design: Floats, target: Floats) -> Floats:
        # Fresh memory is dear, so the design is not copied as a whole.
        sizes = np.array([np.abs(column).sum() for column in design.T]) / len(design)
        used = sizes > 1e-12
        coefficients = np.zeros(design.shape[1])
        if used.any():
            pull = Constraints(np.diag(sizes[used]), 0.0, 0.0, penalty=self.penalty)
            design = design if used.all() else design[:, used]
            coefficients[used] = solve(Program(design, target, constraints=(pull,))).coefficients
        return coefficients

    def _training_rows(self, sample: Windows, steps: int) -> tuple[Ints, Ints]:
        """A seeded draw of recent origins: the window of each, and how many of its values are seen."""
        lengths = sample.lengths
        first = np.maximum(lengths - _SPAN * max(steps, sample.season_length), _SHORTEST)
        first = np.maximum(first, np.minimum(sample.season_length, lengths // 2))
        counts = (lengths - first).clip(0)
        owners = np.repeat(np.arange(len(sample)), counts)
        seen = ranges(first, counts)
        wanted = min(self.rows * np.clip(_FULL_STEPS / steps, _LEAST_SHARE, 1), _MOST_ROWS_A_SERIES * len(sample))
        # Each series gets about the same number of rows, however long it is.
        order = np.argsort(np.random.default_rng(0).random(len(seen)) * counts[owners], kind="stable")
        drawn = np.sort(order[: int(wanted)])
        return owners[drawn], seen[drawn]


def _fitted_steps(steps: int) -> list[int]:
    """The steps, from 0, that get a program of their own. Of a long horizon, most are every second step."""
    return [step for step in range(steps) if steps <= _FEW_STEPS or step < _NEAR_STEPS or step % 2 == 0]
