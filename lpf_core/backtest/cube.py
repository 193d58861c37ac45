"""The cube of rolling-origin forecasts, which carries the middle of a run."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum, auto
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lpf_core.numeric.arrays import Bools, Floats, Ints
from lpf_core.panel.gaps import actual_values, filled_values
from lpf_core.panel.panel import Panel
from lpf_core.panel.sample import in_sample
from lpf_core.spec.schedule import Schedule

AUTO = "auto"
BENCHMARK = "naive2"
LEARNED = "learned"  # the name of the learned combination where another method is published

_MOST_CELLS = 1_500_000  # forecasts of one method in a sample; bounds the memory of a long horizon
_LEAST_SERIES = 10
_PERIODS_TO_ADAPT = 6  # to a new level: only then is it confirmed
_BY_SERIES = (
    "forecasts",
    "criteria",
    "untrained",
    "classes",
    "scales",
    "floored",
    "slow",
    "baseline_factors",
    "override_factors",
    "closed",
    "deciles",
    "decile_origins",
)


class ForecastStage(IntEnum):
    """A stage of the published forecast, in their order. A run has the first, and those others that it asks for."""

    COMBINED = auto()  # the learned combination, or the method chosen in its place
    COST_SHIFTED = auto()  # moved to the quantile of `under_cost`
    WITH_OUTSIDE = auto()  # moved toward the outside forecasts
    RECONCILED = auto()  # the expected demand, made to add up
    LIFE_CYCLE = auto()  # with launches, and only on the days on sale, at the last origin
    OVERRIDDEN = auto()  # with the planner's overrides, at the last origin


@dataclass(frozen=True)
class Cube:
    """Forecasts by series, method, origin and step. The last origin is the real forecast.

    NaN stands where a method gave none: at all steps of an origin, or at none. Only an outside source may lack some,
    and a pretrained model those beyond the horizon. Origins before a series' start or inside a gap have no forecasts.
    The method `auto` is the published forecast after the last of `stages`.
    """

    panel: Panel
    schedule: Schedule
    season_length: int
    methods: tuple[str, ...]
    forecasts: Floats  # [series, method, origin, step]
    criteria: Floats  # [series, method, origin, criterion], for `fit_criteria`; NaN for a method that has none
    untrained: Bools  # [series, method, origin]; where a combination had nothing to learn from, and took all alike
    classes: Ints  # [series, origin]; indexes panel.classes.CLASSES
    scales: Floats  # [series, origin]; the mean absolute change so far, 0 for a constant series
    floored: Bools  # [series, origin]; whether forecasts and bounds stop at zero
    slow: Bools  # [series, origin]; whether it has no season, and sells in under half its periods
    baseline_factors: Floats  # [series, origin, step]; of drivers, dates and a borrowed season, on the models' baseline
    override_factors: Floats  # [series, step]; by which life cycles and overrides scale the last distribution
    closed: Bools  # [series, origin, step]; where demand is taken to be zero, with no interval
    deciles: Floats  # [series, trial, step, decile], of a pretrained model; without one there is no trial
    decile_origins: Ints  # [series, trial]; -1 where there was none
    fitted: Floats  # [fit, method, value]; in-sample one-step values, laid out as panel.values
    fitted_origins: tuple[int, ...]  # the origin of each fit; the last origin is always the last of them
    stages: tuple[ForecastStage, ...] = ()
    error_factors: Floats | None = None  # [series, origin, step]; below 1 where an outside source makes errors smaller

    def __len__(self) -> int:
        return len(self.panel)

    @property
    def seen(self) -> Ints:
        """The periods seen at each [series, origin]. It is 0 or less before a series starts."""
        return self.panel.lengths[:, None] - self.schedule.hidden

    @property
    def demand_factors(self) -> Floats:
        """The published demand over its baseline by [series, origin, step]; 1 where the series is closed."""
        if max(self.stages, default=0) < ForecastStage.LIFE_CYCLE:
            return self.baseline_factors
        factors = self.baseline_factors.copy()
        factors[:, -1] = np.where(self.closed[:, -1], 1.0, factors[:, -1] * self.override_factors)
        return factors

    def actuals(self) -> Floats:
        """The actuals by [series, origin, step], read-only; NaN past the end and in gaps.

        Step index s of origin o is known at origin p where o + s < p.
        """
        positions = self.seen[:, :-1]
        rows = self.panel.offsets[:-1, None] + positions.clip(0)
        tail = np.full((len(self), self.schedule.origins + self.schedule.steps), np.nan)
        tail[:, : self.schedule.origins] = np.where(positions >= 0, actual_values(self.panel)[rows], np.nan)
        return sliding_window_view(tail, self.schedule.steps, axis=1)

    def last_seen(self) -> Floats:
        """The last value at each [series, origin], with gaps filled."""
        return filled_values(self.panel)[self.panel.offsets[:-1, None] + (self.seen - 1).clip(0)]

    def scored_actuals(self) -> Floats:
        """The actuals without the periods that were closed as foreseen, which no method could get wrong."""
        actuals = self.actuals()
        return np.where(self.closed & (actuals == 0), np.nan, actuals)

    def in_hindsight(self) -> "Cube":
        """The cube with all stock-outs unscored that are known at the last origin. No weight is learned from it."""
        return replace(self, panel=replace(self.panel, estimates=self.panel.hindsight))

    def as_of_today(self) -> "Cube":
        """The cube for sizing the errors to come: the latest factors and level, and no forecast made before it."""
        panel = replace(self.panel, factors=self.panel.latest_factors)
        ratios = self.panel.level_ratios
        if ratios is None or panel.estimates is None or (ratios == 1).all():
            return replace(self, panel=panel)
        earlier = ratios[panel.offsets[:-1, None] + (self.seen - _PERIODS_TO_ADAPT).clip(0)] != 1
        return replace(
            self,
            panel=replace(panel, values=panel.values * ratios, estimates=panel.estimates * ratios),
            forecasts=np.where(earlier[:, None, :, None], np.nan, self.forecasts),
            scales=self.scales * ratios[panel.offsets[:-1], None],
        )

    def of(self, method: str) -> Floats:
        """One method's forecasts, by [series, origin, step]."""
        return self.forecasts[:, self.methods.index(method)]

    def fitted_of(self, method: str) -> Floats:
        """The in-sample one-step values of the fit at the last origin, laid out as the panel's values."""
        return self.fitted[-1, self.methods.index(method)]

    def first_steps(self, steps: int | None = None) -> "Cube":
        """The cube up to a step; by default up to the horizon, from which alone `forecasts` may be learned."""
        steps = steps or self.schedule.horizon
        forecasts = np.ascontiguousarray(self.forecasts[..., :steps])
        return replace(
            self,
            forecasts=forecasts,
            baseline_factors=self.baseline_factors[..., :steps],
            override_factors=self.override_factors[:, :steps],
            closed=self.closed[..., :steps],
            deciles=self.deciles[:, :, :steps],
            error_factors=None if self.error_factors is None else self.error_factors[..., :steps],
            schedule=replace(self.schedule, steps=steps),
        )

    def select(self, methods: Sequence[str]) -> "Cube":
        if tuple(methods) == self.methods:
            return self
        columns = [self.methods.index(method) for method in methods]
        return replace(
            self,
            methods=tuple(methods),
            forecasts=self.forecasts.take(columns, axis=1),
            criteria=self.criteria.take(columns, axis=1),
            untrained=self.untrained.take(columns, axis=1),
            fitted=self.fitted.take(columns, axis=1),
        )

    def studied(self, every_method: bool) -> "Cube":
        """The cube of the methods whose errors and stock are studied. Without a backtest, that is `auto` alone."""
        if not self.schedule.origins:
            return self.select([AUTO])
        return self if every_method else self.select([BENCHMARK, AUTO])

    def bounded(self, forecasts: Floats) -> Floats:
        """Forecasts by [series, method, origin, step], raised to their floors, and zero where a series is closed."""
        floors = np.where(self.floored, 0.0, -np.inf)[:, None, :, None]
        return np.maximum(forecasts, floors) * ~self.closed[:, None]

    def with_methods(self, methods: Sequence[str], forecasts: Floats, fitted: Floats, untrained: Bools) -> "Cube":
        """The cube with more methods, floored like the rest. `fitted` is [method, value], for the last origin."""
        added = np.full((len(self.fitted), len(methods), len(self.panel.values)), np.nan)
        added[-1] = fitted
        return replace(
            self,
            methods=(*self.methods, *methods),
            forecasts=np.concatenate([self.forecasts, self.bounded(forecasts)], axis=1),
            criteria=np.pad(self.criteria, [(0, 0), (0, len(methods)), (0, 0), (0, 0)], constant_values=np.nan),
            untrained=np.concatenate([self.untrained, untrained], axis=1),
            fitted=np.concatenate([self.fitted, added], axis=1),
        )

    def at_stage(self, stage: ForecastStage, published: Floats) -> "Cube":
        """The cube with the published forecasts of a later stage, by [series, origin, step]."""
        if not self.stages or stage <= self.stages[-1]:
            earlier = ", ".join(each.name for each in self.stages) or "no stage"
            raise ValueError(f"The forecast cannot become {stage.name} after {earlier}. Reorder the steps.")
        forecasts = self.forecasts.copy()
        forecasts[:, self.methods.index(AUTO)] = published
        return replace(self, forecasts=forecasts, stages=(*self.stages, stage))

    @property
    def _by_series(self) -> tuple[str, ...]:
        return _BY_SERIES if self.error_factors is None else (*_BY_SERIES, "error_factors")

    def take(self, series: Ints) -> "Cube":
        return replace(
            self,
            panel=self.panel.take(series),
            fitted=self.fitted.take(self.panel.value_rows(series), axis=2),
            **{name: getattr(self, name)[series] for name in self._by_series},
        )

    def thinned(self, cells: int = _MOST_CELLS) -> "Cube":
        """A sample of the series, as many as have this many forecasts of one method."""
        kept = self.sampled_series(cells)
        return self if len(kept) == len(self) else self.take(kept)

    def sampled_series(self, cells: int) -> Ints:
        return np.flatnonzero(in_sample(self.panel.ids, max(_LEAST_SERIES, cells // self.forecasts[0, 0].size)))

    @staticmethod
    def concat(parts: "Iterable[Cube]") -> "Cube":
        parts = list(parts)
        by_series: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in parts]) for name in parts[0]._by_series
        }
        return replace(
            parts[0],
            panel=Panel.concat([part.panel for part in parts]),
            fitted=np.concatenate([part.fitted for part in parts], axis=2),
            **by_series,
        )
