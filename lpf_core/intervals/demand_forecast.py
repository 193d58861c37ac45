"""The demand forecast: the one value through which the plan sees the forecast half of a run."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from lpf_core.backtest.cube import AUTO, Cube, ForecastStage
from lpf_core.backtest.rows import period_rows
from lpf_core.backtest.stopped import BEYOND_DOUBT, has_stopped
from lpf_core.intervals.calibration import Fold
from lpf_core.intervals.distribution import LAST, Calibration, Distribution, Predictors
from lpf_core.intervals.error_scale import STEP_CORRELATION
from lpf_core.intervals.launches import LaunchDistribution, Launches
from lpf_core.intervals.paths import PATHS, REPLAYED_PATHS, Copula, DemandPaths
from lpf_core.numeric.arrays import Bools, Floats, Ints, ratio
from lpf_core.panel.calendar import Calendar
from lpf_core.panel.gaps import filled_values

_LARGEST_FACTOR = 10.0  # by which an override widens an interval


@dataclass(frozen=True)
class ErrorModels:
    """All that is learned of the errors over some steps: now, and in `folds` as it was known at the past origins.

    The copulas, which say how the errors of the steps go together, are learned only where orders need them.
    """

    calibration: Calibration
    folds: tuple[Fold, ...] = ()
    copula: Copula | None = None
    fold_copulas: tuple[Copula, ...] = ()


@dataclass(frozen=True)
class DemandForecast:
    """For each series and period the published forecast and its distribution, now and at the past origins.

    The cube keeps only the published method and those whose stock is studied beside it.
    """

    cube: Cube
    errors: ErrorModels
    before_overrides: Floats  # [series, step]
    valued: Bools  # [series, step]; whether a planner has set the value, and not only a factor
    current: Floats | None = None  # [series]; the last period while it is not over, where that is set, or NaN
    launches: Launches | None = None

    @staticmethod
    def of(cube: Cube, errors: ErrorModels) -> "DemandForecast":
        """The forecast of a cube, without what only the models and their combination need."""
        kept = replace(
            cube,
            panel=replace(cube.panel, vintages=(), hindsight=None, in_stock=None, corrected=None),
            criteria=cube.criteria[..., :0].copy(),
            fitted=cube.fitted[-1:].copy(),
            fitted_origins=cube.fitted_origins[-1:],
        )
        latest = cube.of(AUTO)[:, -1].copy()
        return DemandForecast(kept, errors, latest, np.zeros(latest.shape, dtype=np.bool_))

    @property
    def ids(self) -> pl.Series:
        return self.cube.panel.ids

    @property
    def calendar(self) -> Calendar:
        return self.cube.panel.calendar

    @property
    def next_ticks(self) -> Ints:
        """Where each series' first step lies on the calendar."""
        return self.cube.panel.starts + self.cube.panel.lengths * self.calendar.stride

    @property
    def horizon(self) -> int:
        return self.cube.schedule.horizon

    @property
    def steps(self) -> int:
        return self.cube.schedule.steps

    @property
    def origins(self) -> int:
        """The number of past origins."""
        return self.cube.schedule.origins

    @property
    def published(self) -> Floats:
        """The forecasts by [series, origin, step]; NaN at an origin that has none."""
        return self.cube.of(AUTO)

    @property
    def floored(self) -> Bools:
        """Whether each series' forecasts stop at zero."""
        return self.cube.floored[:, -1]

    def periods(self) -> pl.DataFrame:
        """`unique_id`, `ds` and `step` of each series' horizon."""
        return period_rows(self.cube.panel, self.horizon)

    @cached_property
    def today(self) -> Distribution:
        """The distribution of the demand to come."""
        predictors = Predictors.of(self.cube.select([AUTO]).as_of_today())
        if self.launches:
            return LaunchDistribution(predictors, self.errors.calibration, LAST, self.launches)
        return Distribution(predictors, self.errors.calibration, LAST)

    @cached_property
    def past(self) -> list[Distribution]:
        """The distributions of all origins in turn, each from the errors that were known before it."""
        return [fold.distribution(self._predictors) for fold in self.errors.folds]

    @cached_property
    def paths(self) -> DemandPaths:
        """The paths of the demand to come."""
        assert self.errors.copula
        predictors = self.today.predictors
        copula = self.errors.copula
        kinds = predictors.kinds[:, LAST].copy()
        if self.launches:
            weights = self.launches.weights[:, 0]
            own = weights * self.launches.correlations + (1 - weights) * STEP_CORRELATION
            copula, kinds[self.launches.series, 0] = copula.with_even(own)
        return DemandPaths(self.today.table, predictors.counts[:, LAST], kinds, [copula], PATHS)

    def past_paths(self, steps: int) -> DemandPaths:
        """The paths over so many steps, as each past origin would have drawn them."""
        quantiles = np.concatenate([each.table[:, :, :steps] for each in self.past], axis=1)
        copulas = []
        for distribution, copula in zip(self.past, self.errors.fold_copulas, strict=True):
            copulas += [copula] * distribution.forecasts.shape[1]
        kinds = self._predictors.kinds
        return DemandPaths(
            np.nan_to_num(quantiles[:, :-1]), self.counts[:, :-1], kinds[:, :-1], copulas[:-1], REPLAYED_PATHS
        )

    @property
    def counts(self) -> Bools:
        """Whether, at each [series, origin], demand has so far come in whole units."""
        return self._predictors.counts

    def rates(self) -> Floats:
        """Each series' expected demand in a period, and no less than of late unless it is zero."""
        means = self.today.means()[:, 0].mean(axis=1)
        return np.where(means > 0, np.maximum(means, self.today.predictors.scale.level[:, -1]), np.maximum(means, 0.0))

    def has_stopped(self) -> Bools:
        """Whether each series sold steadily, and has paused for so long that nothing more is forecast."""
        return has_stopped(self.cube.panel, self.cube.schedule, BEYOND_DOUBT)[:, -1]

    def last_expected(self) -> Floats:
        """What each series was expected to sell in the whole of its last period, which may not be over yet."""
        ahead = self.before_overrides[:, 0]
        fitted = self.cube.fitted_of(AUTO)[self.cube.panel.offsets[1:] - 1]
        mean_over_forecast = self.today.means()[:, 0, 0] - self.published[:, -1, 0]
        skew = np.where(self.published[:, -1, 0] == ahead, mean_over_forecast, 0.0)
        expected = (np.where(np.isnan(fitted), ahead, fitted) + skew).clip(0)
        return expected if self.current is None else np.where(np.isnan(self.current), expected, self.current)

    def past_demand(self) -> tuple[Floats, Bools]:
        """The demand after each past origin by [series, period], and whether it is known or only an estimate."""
        positions = self.cube.panel.offsets[:-1, None] + self.cube.seen[:, :-1].clip(0)
        return self._predictors.filled[positions].clip(0), ~np.isnan(self.cube.actuals()[:, :-1, 0])

    def recent_means(self, periods: int) -> Floats:
        """The mean demand of so many periods before each [series, origin]."""
        cube = self.cube
        positions = cube.seen[..., None] - 1 - np.arange(periods)
        latest = filled_values(cube.panel)[cube.panel.offsets[:-1, None, None] + positions.clip(0)]
        return np.where(positions >= 0, latest, 0.0).sum(axis=2) / cube.seen.clip(1, periods)

    def over(self, steps: int, lead_time_errors: Mapping[int, ErrorModels] | None = None) -> "DemandForecast":
        """The forecast up to a step, with the models of its errors over just those steps where there are some."""
        errors = (lead_time_errors or {}).get(steps, self.errors)
        launches = self.launches.first_steps(steps) if self.launches else None
        before = self.before_overrides[:, :steps]
        return DemandForecast(
            self.cube.first_steps(steps), errors, before, self.valued[:, :steps], self.current, launches
        )

    def overridden(self, after: Floats, valued: Bools) -> "DemandForecast":
        launches = self.launches.overridden(valued) if self.launches else None
        return replace(self.scaled(after, ForecastStage.OVERRIDDEN), valued=valued, launches=launches)

    def scaled(self, after: Floats, stage: ForecastStage) -> "DemandForecast":
        """The forecast with other values by [series, step]. Its distribution is scaled with them, and so the stock."""
        cube = self.cube
        moved = after != self.before_overrides
        ratios = np.nan_to_num(ratio(after, self.before_overrides), nan=1.0)
        ratios = np.where(moved & (ratios >= 0), np.minimum(ratios, _LARGEST_FACTOR), 1.0)
        published = self.published.copy()
        published[:, -1] = after
        closed = cube.closed.copy()
        closed[:, -1] = np.where(moved, ratios == 0, closed[:, -1])
        deciles = cube.deciles.copy()
        deciles[:, -1:] *= ratios[:, None, :, None]
        cube = cube.at_stage(stage, published)
        cube = replace(cube, override_factors=cube.override_factors * ratios, closed=closed, deciles=deciles)
        return replace(self, cube=cube)

    def take(self, series: Ints) -> "DemandForecast":
        current = None if self.current is None else self.current[series]
        launches = self.launches.take(series) if self.launches else None
        return DemandForecast(
            self.cube.take(series), self.errors, self.before_overrides[series], self.valued[series], current, launches
        )

    def thinned(self, cells: int) -> "DemandForecast":
        """A sample of the series, as many as have this many forecasts of one method."""
        return self.take(self.cube.sampled_series(cells))

    @staticmethod
    def concat(parts: "Iterable[DemandForecast]") -> "DemandForecast":
        parts = list(parts)
        currents = [part.current for part in parts if part.current is not None]
        launches = [part.launches for part in parts if part.launches]
        return DemandForecast(
            Cube.concat(part.cube for part in parts),
            parts[0].errors,
            np.concatenate([part.before_overrides for part in parts]),
            np.concatenate([part.valued for part in parts]),
            np.concatenate(currents) if currents else None,
            Launches.concat(launches) if launches else None,
        )

    @cached_property
    def _predictors(self) -> Predictors:
        return Predictors.of(self.cube.select([AUTO]))
