"""The published rule replayed over the backtest, beside two rules of thumb, and its correction by the panel."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy import special

from lpf_core.backtest.cube import AUTO, Cube
from lpf_core.intervals.calibration import Fold
from lpf_core.intervals.distribution import Predictors
from lpf_core.inventory.backtest import InventoryBacktest
from lpf_core.inventory.order_rule import COSTS, FILL_RATE, SERVICE_LEVEL, TARGETS, demand_paths, replay
from lpf_core.inventory.paths import REPLAYED_PATHS, Copula, normal_scores
from lpf_core.inventory.safety_stock import calibrated_stock
from lpf_core.inventory.terms import OrderTerms
from lpf_core.numeric.arrays import Floats, Ints, ratio
from lpf_core.panel.gaps import filled_values
from lpf_core.settings import Settings

RULES = ("published", "cover", "textbook")
SHIFTS = np.array([-0.8, -0.4, 0.0, 0.4])  # of the normal score of a target, that the correction tries
_COVER_HISTORY = 13  # periods of the mean that the rule of thumb covers the lead time and a period more of
_HALF_CREDIBILITY = {FILL_RATE: 100.0, COSTS: 500.0}  # in periods of single series
_NO_PATHS = np.zeros((0, 1, 1))


@dataclass(frozen=True)
class Replay:
    """What the backtest's origins knew of some rows' demand."""

    cube: Cube
    terms: OrderTerms
    predictors: Predictors
    levels: Floats  # [row, origin], of the forecast plus the safety stock; NaN where there is no forecast
    tables: Floats  # [series, origin, step, level]
    places: Sequence[Floats]  # by origin

    @staticmethod
    def of(cube: Cube, terms: OrderTerms, folds: Sequence[Fold], copulas: Sequence[Copula]) -> "Replay":
        predictors = Predictors.of(cube.select([AUTO]))
        targets = terms.targets
        by_paths = terms.on_paths
        distributions = [fold.distribution(predictors) for fold in folds]
        levels = cube.of(AUTO).cumsum(axis=2)[targets.series, :, targets.lead_time - 1]
        if not by_paths.all():
            levels[~by_paths] += np.hstack([calibrated_stock(each, targets.take(~by_paths)) for each in distributions])
        tables = np.zeros((len(cube), 0, 0, 0))
        places = []
        if by_paths.any():
            tables = np.concatenate([each.table[:, :, : terms.spans.max()] for each in distributions], axis=1)
            for each, copula in zip(distributions, copulas, strict=True):
                places += [copula.places(REPLAYED_PATHS)] * each.forecasts.shape[1]
        return Replay(cube, terms, predictors, levels, np.nan_to_num(tables), places)

    def published(self, rows: Ints, shifts: Floats) -> Floats:
        """The figures by [row, trial, figure, period], for `shifts` by [trial, target, origin]."""
        terms = self.terms
        demand = self._demand()
        found = []
        for row, by_paths, span in zip(rows.tolist(), terms.on_paths[rows], terms.spans[rows], strict=True):
            series = terms.targets.series[row]
            paths = _NO_PATHS
            kinds = self.predictors.kinds[series]
            counts = self.predictors.counts[series]
            if by_paths:
                cells = zip(self.tables[series, :-1], self.places, kinds, counts, strict=False)
                paths = np.array(
                    [demand_paths(table, places[kind, :span], whole) for table, places, kind, whole in cells]
                )
            own = terms.row(row, counts[0])
            shares = shifted(terms.shares[row], shifts[:, terms.kinds[row]])
            scores = normal_scores(self.cube.schedule.steps, REPLAYED_PATHS)[0]
            found.append([replay(demand[series], self.levels[row], paths, scores, each, own) for each in shares])
        return self._scored(np.array(found).reshape(len(rows), len(shifts), 3, -1), rows)

    def rows(self, shifts: Floats, settings: Settings) -> pl.DataFrame:
        """The table `order_simulations`."""
        terms = self.terms
        targets = self.terms.targets
        demand = self._demand()
        every = np.arange(len(targets.series))
        none = np.zeros(0)
        aimed = targets.at_levels(terms.shares.clip(0.01, 0.9999))
        backtest = InventoryBacktest.of(self.cube, aimed, settings)
        simple = (self._cover(), backtest.lead_forecasts(AUTO) + backtest.textbook_stock(AUTO))
        figures = [
            [
                replay(demand[series], levels[row] + 0 * self.levels[row], _NO_PATHS, none, none, own)
                for levels in simple
            ]
            for row, series in enumerate(targets.series.tolist())
            for own in [terms.row(row, self.predictors.counts[series, 0])]
        ]
        figures_by_rule = np.concatenate(
            [self.published(every, shifts[None]), self._scored(np.array(figures), every)], axis=1
        )
        scored = ~np.isnan(figures_by_rule[:, :, 0])
        periods = scored.sum(axis=2)
        stock, short, owed = np.nansum(figures_by_rule, axis=3).transpose(2, 0, 1)
        wanted = (demand[targets.series, None] * scored).sum(axis=2)
        cost = terms.holding_costs[:, None] * stock + terms.shortage_costs[:, None] * (short if terms.lost else owed)
        means = {"mean_demand": wanted, "mean_stock": stock, "mean_short": short, "cost": cost}
        columns = {name: ratio(sums, periods) for name, sums in means.items()} | {"fill_rate": 1 - ratio(short, wanted)}
        row, rule = np.nonzero(periods)
        keys = targets.rows({})[row].with_columns(rule=pl.Series(RULES).gather(rule), periods=periods[row, rule])
        return keys.hstack(pl.DataFrame({name: values[row, rule] for name, values in columns.items()}))

    def trials(self) -> Floats:
        """Sums by [target, figure, shift, period] over the rows with a fill rate or costs: loss, demand and rows."""
        terms = self.terms
        rows = np.flatnonzero(self.terms.kinds != SERVICE_LEVEL)
        origins = self.cube.schedule.origins
        sums = np.zeros((len(TARGETS), 3, len(SHIFTS), self.cube.schedule.origins))
        figures = self.published(rows, np.tile(SHIFTS[:, None, None], (1, len(TARGETS), origins + 1)))
        for row, each in zip(rows.tolist(), figures, strict=True):
            scored = ~np.isnan(each[:, 0])
            stock, short, owed = np.nan_to_num(each).swapaxes(0, 1)
            demand = self._demand_of(terms.targets.series[row]) * scored
            cost = terms.holding_costs[row] * stock + terms.shortage_costs[row] * (short if terms.lost else owed)
            loss = cost if terms.kinds[row] == COSTS else short - (1 - terms.shares[row]) * demand
            sums[terms.kinds[row]] += [loss, demand, scored]
        return sums

    def _demand(self) -> Floats:
        return self._demand_of(np.arange(len(self.cube)))

    def _demand_of(self, series: Ints) -> Floats:
        """By [..., period]. A period that is not scored has its estimate."""
        positions = self.cube.panel.offsets[series, None] + self.cube.seen[series, :-1].clip(0)
        return self.predictors.filled[positions].clip(0)

    def _scored(self, figures: Floats, rows: Ints) -> Floats:
        unknown = np.isnan(self.cube.actuals()[self.terms.targets.series[rows], :-1, 0])
        return np.where(unknown[:, None, None], np.nan, figures)

    def _cover(self) -> Floats:
        cube = self.cube
        targets = self.terms.targets
        positions = cube.seen[..., None] - 1 - np.arange(_COVER_HISTORY)
        latest = filled_values(cube.panel)[cube.panel.offsets[:-1, None, None] + positions.clip(0)] * (positions >= 0)
        return (latest.sum(axis=2) / cube.seen.clip(1, _COVER_HISTORY))[targets.series] * (
            targets.lead_time[:, None] + 1
        )


def shifted(shares: Floats, shifts: Floats) -> Floats:
    return np.where(shifts == 0, shares, special.ndtr(special.ndtri(shares) + shifts)).clip(0, 1 - 1e-9)


def learn_shifts(trials: Floats) -> Floats:
    """The correction by [target, origin], from the periods before it: to the least cost, or the wanted fill rate."""
    known = np.cumsum(np.insert(trials, 0, 0.0, axis=-1), axis=-1)
    fine = np.linspace(SHIFTS[0], SHIFTS[-1], 61)
    shifts = np.zeros((len(TARGETS), known.shape[-1]))
    for target, half in _HALF_CREDIBILITY.items():
        for origin in np.flatnonzero(known[target, 1, 0]).tolist():
            losses, _, (periods, *_) = known[target, ..., origin]
            curve = (
                np.polyval(np.polyfit(SHIFTS, losses, 2), fine)
                if target == COSTS
                else np.abs(np.interp(fine, SHIFTS, losses))
            )
            shifts[target, origin] = (
                fine[np.lexsort((np.abs(fine), curve))[0]] * periods / (periods + half) * (np.ptp(losses) > 0)
            )
    return shifts
