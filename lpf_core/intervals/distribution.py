"""The distribution of demand for each series and step: the source of intervals, quantiles, mean and safety stock."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from lpf_core.backtest.ceilings import MOST_OVER_SEEN, largest_seen
from lpf_core.backtest.cube import AUTO, Cube
from lpf_core.intervals.blend import DECILE_COLUMNS
from lpf_core.intervals.cell_quantiles import credible_gaps, hold_within, scaled_shapes
from lpf_core.intervals.error_model import ErrorModel
from lpf_core.intervals.error_scale import CONSTANT, SPARSE, ErrorScale, error_scale
from lpf_core.intervals.history import are_counts, recent_quantiles
from lpf_core.intervals.mean import mean_terms
from lpf_core.intervals.shape import LEVELS, MEDIAN, SCORES
from lpf_core.numeric.arrays import Bools, Floats, Ints, ratio
from lpf_core.panel.classes import INTERMITTENT
from lpf_core.panel.gaps import baseline_values, filled_values

LAST = slice(-1, None)
EVERY_LEVEL = np.arange(len(LEVELS))
KINDS = range(3)  # of series, each with its own blend and mean
REGULAR, SLOW, UNTRIED = KINDS
# The most that each quantile lies from the forecast, in largest values: about 2.5 for an 80% bound, and 5 for 95%.
_REACH = 1 + SCORES**2

Cells = tuple[Ints, Ints, Ints]  # series, origins and steps, which broadcast


@dataclass(frozen=True)
class Calibration:
    """The learned parameters of the distribution of demand around the published forecast."""

    steps: ErrorModel
    history_weights: Floats  # [kind, level]
    pretrained_weights: Floats  # [level]
    mean_coefficients: Floats  # [kind, term]
    sums: ErrorModel | None = None  # only where a lead time is longer than a period


@dataclass(frozen=True)
class Predictors:
    """The predictors of the demand to come: all that a cube says of it, before anything is learned."""

    cube: Cube
    scale: ErrorScale

    @staticmethod
    def of(cube: Cube) -> "Predictors":
        return Predictors(cube, error_scale(cube, AUTO))

    @cached_property
    def kinds(self) -> Ints:
        groups = self.scale.groups
        return np.select([(groups == INTERMITTENT) | (groups >= SPARSE), groups >= CONSTANT], [SLOW, UNTRIED], REGULAR)

    @cached_property
    def counts(self) -> Bools:
        return are_counts(self.cube)

    @cached_property
    def filled(self) -> Floats:
        return filled_values(self.cube.panel)

    @cached_property
    def values(self) -> Floats:
        return baseline_values(self.cube.panel)

    @cached_property
    def factors(self) -> Floats:
        """What the baseline's level and history are multiplied by: the cube's factors, and 0 where it is closed."""
        return self.cube.demand_factors * ~self.cube.closed

    @cached_property
    def largest(self) -> Floats:
        """The largest absolute demand up to each [series, origin]."""
        return largest_seen(self.cube, self.filled)

    @cached_property
    def extents(self) -> Floats:
        """The larger of that and the forecast, by [series, origin, step]. No mean absolute error is larger."""
        return np.fmax(self.largest[..., None], np.abs(self.scale.forecasts))

    def history(self, cells: Cells, levels: Ints) -> Floats:
        """The quantiles of the series' latest values, which are the same for all steps."""
        series, origins, _ = cells
        return recent_quantiles(self.cube, self.values, series, self.cube.seen[series, origins], LEVELS[levels])

    def floors(self, origins: slice) -> Floats:
        return np.where(self.cube.floored[:, origins], 0.0, -np.inf)[..., None, None]


@dataclass(frozen=True)
class Distribution:
    """The distribution of demand at some origins, by [series, origin, step]."""

    predictors: Predictors
    calibration: Calibration
    origins: slice

    @cached_property
    def sizes(self) -> Floats:
        sizes = self.predictors.scale.expected(self.calibration.steps.exponents, self.origins)
        return np.minimum(sizes, self.predictors.extents[:, self.origins], out=sizes)

    @property
    def forecasts(self) -> Floats:
        return self.predictors.scale.forecasts[:, self.origins]

    def quantiles(self, levels: Floats) -> Floats:
        """The quantiles, with a last axis for the levels. Those of counts are whole numbers."""
        return self._whole(_at_levels(self.table, levels))

    def bounds(self, level: float) -> tuple[Floats, Floats]:
        """The interval at a level in percent: two quantiles, widened where they would not hold the forecast."""
        tails = 0.5 + np.array([-level, level]) / 200
        constant = self.predictors.scale.groups[:, self.origins] == CONSTANT
        found = _at_levels(self.table, tails)
        found = np.where(constant[..., None, None], found, self._whole(found.copy()))  # or it would have no width
        return np.minimum(found[..., 0], self.forecasts), np.maximum(found[..., 1], self.forecasts)

    def deciles(self) -> Floats:
        """The deciles, for a third of the cost. They differ from `quantiles` only where those had to be sorted."""
        return self._whole(np.sort(self.blended(DECILE_COLUMNS)))

    def means(self) -> Floats:
        predictors = self.predictors
        cells = self._cells
        coefficients = self.calibration.mean_coefficients[predictors.kinds[cells[:2]]]
        means = self.forecasts + (coefficients * self.mean_terms(cells)).sum(axis=-1)
        if predictors.cube.deciles.size:
            means += (self.blended(DECILE_COLUMNS) - self.with_history(cells, DECILE_COLUMNS)).mean(axis=-1)
        means = np.minimum(
            means, np.maximum(self.forecasts, MOST_OVER_SEEN * predictors.largest[:, self.origins, None])
        )
        return np.maximum(means, predictors.floors(self.origins)[..., 0])

    def mean_terms(self, cells: Cells) -> Floats:
        cube = self.predictors.cube
        scale = self.predictors.scale
        rows = cells[:2]
        regular = (self.predictors.kinds[rows] == REGULAR) & cube.floored[rows]
        return mean_terms(
            scale.forecasts[cells], self._sizes_at(cells), scale.level[rows] * self.predictors.factors[cells], regular
        )

    def of_errors(self, cells: Cells, levels: Ints) -> Floats:
        """The quantiles at these columns of `LEVELS`, from the model of the errors alone."""
        series, origins, steps = cells
        model = self.calibration.steps
        groups = self.predictors.scale.groups[series, origins]
        chosen = groups * model.shapes.shape[1] + model.bands[np.minimum(steps, len(model.bands) - 1)]
        shapes = model.shapes[..., levels].reshape(-1, len(levels))
        found = scaled_shapes(shapes, chosen, self._sizes_at(cells), self._at(self.predictors.scale.forecasts, cells))
        if (groups >= SPARSE).any():
            found *= (groups < SPARSE)[..., None] | (levels >= MEDIAN)  # it sells in under half its periods
        return self._within_reach(found, cells, levels)

    def with_history(self, cells: Cells, levels: Ints) -> Floats:
        """The same, moved toward the quantiles of the series' latest values."""
        found = self.of_errors(cells, levels)
        series, origins, _ = cells
        weights = self.calibration.history_weights[:, levels][self.predictors.kinds[series, origins]]
        if weights.any():
            moves = self.toward_history(cells, levels, found)
            moves *= weights
            found += moves
            found = self._within_reach(found, cells, levels)
        return found

    def toward_history(self, cells: Cells, levels: Ints, own: Floats) -> Floats:
        factors = self._at(self.predictors.factors, cells)
        scale = self.predictors.scale
        volatility = self._at(np.broadcast_to(scale.volatility, scale.base.shape), cells)
        recent = self.predictors.history(cells, levels)
        return credible_gaps(own, recent, factors, self._sizes_at(cells), self._at(scale.forecasts, cells), volatility)

    def blended(self, levels: Ints) -> Floats:
        """The same, moved at the last origin toward the quantiles of a pretrained model."""
        found = self.with_history(self._cells, levels)
        cube = self.predictors.cube
        if cube.deciles.size and self.origins.stop in (None, cube.schedule.origins + 1):
            own = self.with_history((self._cells[0], self._cells[1][:, -1:], self._cells[2]), EVERY_LEVEL)
            other = _from_deciles(cube.deciles[:, -1], own[:, 0])[..., levels]
            other = np.maximum(other, self.predictors.floors(LAST)[:, 0])
            found[:, -1] += self.calibration.pretrained_weights[levels] * np.nan_to_num(other - found[:, -1])
        return found

    def lead_time_scale(self) -> ErrorScale:
        """The scale of the errors of lead-time demand. Each step brings its shift and change of width by the blend."""
        whole = Distribution(self.predictors, self.calibration, slice(None))
        levels = DECILE_COLUMNS[[0, 4, 8]]
        before = whole.of_errors(whole._cells, levels)
        after = whole.blended(levels)
        widths = np.nan_to_num(ratio(np.ptp(after, axis=-1), np.ptp(before, axis=-1)), nan=1.0)
        widths[self.predictors.kinds == SLOW] = 1.0  # their deciles are mostly zero, and say little of the tail
        return self.predictors.scale.sums((after - before)[..., 1], whole.sizes * widths)

    def lead_time_quantiles(self, series: Ints, lead_times: Ints, levels: Floats) -> Floats:
        """The quantiles of the demand over a lead time by [row, origin], for rows of a series, lead time and level."""
        table = self.lead_time_table(series, lead_times)
        found = np.empty(table.shape[:2])
        for level in np.unique(levels):
            found[levels == level] = _at_levels(table[levels == level], level[None])[..., 0]
        return np.where(self.predictors.counts[series, self.origins], np.rint(found), found)

    def lead_time_table(self, series: Ints, lead_times: Ints) -> Floats:
        """The same at all `LEVELS` by [row, origin, level], and not rounded."""
        table = self._first_step[series]
        if (longer := lead_times > 1).any():
            assert self.calibration.sums
            sums = self._sums
            model = self.calibration.sums
            cells = (series[longer], ..., lead_times[longer] - 1)
            shapes = model.shapes[sums.groups[series[longer], self.origins], model.bands[cells[2], None]]
            sizes = sums.expected(model.exponents, self.origins)[cells]
            centres = sums.forecasts[:, self.origins][cells]
            floors = self.predictors.floors(self.origins)[series[longer], :, 0]
            table[longer] = np.maximum(centres[..., None] + sizes[..., None] * shapes, floors)
        return table

    @cached_property
    def _cells(self) -> Cells:
        count, origins, steps = self.predictors.scale.forecasts.shape
        return np.arange(count)[:, None, None], np.arange(origins)[None, self.origins, None], np.arange(steps)

    def _within_reach(self, quantiles: Floats, cells: Cells, levels: Ints) -> Floats:
        """The quantiles, no further from the forecast than is plausible beside all that was seen, and floored."""
        forecasts = self._at(self.predictors.scale.forecasts, cells)
        floors = np.where(self.predictors.cube.floored[cells[:2]], 0.0, -np.inf)
        hold_within(quantiles, forecasts, self._at(self.predictors.extents, cells), floors, _REACH[levels])
        return quantiles

    def _at(self, values: Floats, cells: Cells) -> Floats:
        return values[:, self.origins] if cells is self._cells else values[cells]

    def _sizes_at(self, cells: Cells) -> Floats:
        return self.sizes if cells is self._cells else self.sizes[cells[0], cells[1] - self._cells[1][0, 0], cells[2]]

    @cached_property
    def _sums(self) -> ErrorScale:
        return self.lead_time_scale()

    @cached_property
    def table(self) -> Floats:
        """The quantiles at `LEVELS`. Weights that differ by level could make them cross, so they are sorted."""
        return np.sort(self.blended(EVERY_LEVEL))

    @cached_property
    def _first_step(self) -> Floats:
        """That step of the table, without the cost of the others."""
        if self.predictors.cube.deciles.size:
            return self.table[:, :, 0]
        series, origins, steps = self._cells
        return np.sort(self.with_history((series, origins, steps[:1]), EVERY_LEVEL))[:, :, 0]

    def _whole(self, quantiles: Floats) -> Floats:
        counts = self.predictors.counts[:, self.origins, None, None]
        return np.rint(quantiles, out=quantiles, where=counts) + 0.0


def _at_levels(table: Floats, levels: Floats) -> Floats:
    """Quantiles at any levels from those at `LEVELS`, along a straight line between their normal scores."""
    position = np.interp(special.ndtri(levels), SCORES, EVERY_LEVEL).round(9)
    below = np.minimum(position.astype(np.int64), len(LEVELS) - 2)
    lower = table[..., below]
    upper = table[..., below + 1]
    return np.minimum(lower + (position - below) * (upper - lower), upper)


def _from_deciles(deciles: Floats, own: Floats) -> Floats:
    """Quantiles at `LEVELS` from deciles. Beyond them run the tails of `own`, stretched as its half is."""
    inner = slice(DECILE_COLUMNS[0], DECILE_COLUMNS[-1] + 1)
    position = np.interp(SCORES[inner], SCORES[DECILE_COLUMNS], np.arange(deciles.shape[-1]))
    below = np.minimum(position.astype(np.int64), deciles.shape[-1] - 2)
    table = np.empty(own.shape)
    table[..., inner] = deciles[..., below] + (position - below) * np.diff(deciles)[..., below]
    for edge, tail in ((inner.start, slice(inner.start)), (inner.stop - 1, slice(inner.stop, None))):
        halves = (each[..., edge] - each[..., MEDIAN] for each in (table, own))
        stretch = np.nan_to_num(ratio(*halves), nan=1.0).clip(0.5, 2.0)[..., None]
        table[..., tail] = table[..., edge, None] + stretch * (own[..., tail] - own[..., edge, None])
    return table
