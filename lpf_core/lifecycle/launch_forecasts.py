"""The forecasts of the new and the young items, and how the same model would have done on earlier launches."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import polars as pl
from scipy import sparse

from lpf_core.intervals.launches import Launches
from lpf_core.intervals.paths import normal_scores
from lpf_core.intervals.shape import LEVELS, SCORES
from lpf_core.lifecycle.attributes import attribute_terms, most_alike
from lpf_core.lifecycle.launch_model import OFFSET, Evidence, LaunchModel, Training, mean_of
from lpf_core.lifecycle.sales_summary import CUTOFFS, SalesSummary
from lpf_core.numeric.arrays import Bools, Floats, Ints, known_mean, ratio
from lpf_core.panel.calendar import Calendar

_NEIGHBOURS = 10  # whose season a launch follows
_SHOWN = 5  # of those
_RANGE_WEIGHT = 1.0  # of the whole range's season, beside that of a neighbour that is wholly alike
_COHORTS_A_YOUTH = 13
_PATHS = 256  # for the interval of an earlier launch's total


@dataclass(frozen=True)
class LaunchItems:
    """What the planner says of launches. The arrays and the attributes are by series."""

    ids: pl.Series
    attributes: pl.DataFrame
    is_wanted: Bools  # whether the launch model is to forecast it while it is young
    is_young: Bools  # whether it is wanted, and young now
    is_named: Bools  # whether it is a launch by the planner's word, however early it began
    is_successor: Bools
    delays: Floats  # the periods until it goes on sale
    likes: Ints  # [pair, 2]; a series and one that it is like
    youth: int
    next_tick: int


@dataclass(frozen=True)
class LaunchForecast:
    """The launches among some series, with their `means` by [launch, step]. `counts` come in whole units."""

    launches: Launches
    means: Floats
    counts: Bools

    def take(self, series: Ints) -> "LaunchForecast":
        taken = self.launches.take(series)
        rows = np.searchsorted(self.launches.series, series[taken.series])
        return LaunchForecast(taken, self.means[rows], self.counts[rows])


@dataclass(frozen=True)
class LaunchStudy:
    """The launches of a run: the earlier ones, and those to forecast."""

    items: LaunchItems
    sales: SalesSummary

    def forecast(self) -> LaunchForecast:
        sales = self.sales
        young = self._young
        ages = np.where(self.items.delays[young] > 0, 0, sales.ages[young])
        evidence = self._evidence(0)
        training = Training(evidence, int(ages.max(initial=0)))
        model = training.of_attributes()
        guessed = training.of_guesses()
        openings = sales.openings[young]
        learned = model.quantiles(model.priors[young], openings, ages, np.full(len(young), model.offset))
        correlations = model.correlations(ages)
        is_unlike = ~np.isin(young, self._likes[0])
        if is_unlike.any() and self._terms.shape[1]:  # the attributes say nothing of these, so they narrow nothing
            of_range = Training(evidence._replace(terms=self._terms[:, :0]), int(ages.max())).of_attributes()
            wide = of_range.quantiles(of_range.priors[young], openings, ages, np.full(len(young), of_range.offset))
            learned[is_unlike] = wide[is_unlike]
            correlations[is_unlike] = of_range.correlations(ages[is_unlike])
        liked = self._liked_levels(model)
        is_like = ~np.isnan(liked)
        levels = np.where(is_like, liked, known_mean(mean_of(learned))).clip(1e-9 * model.offset)
        told = guessed.quantiles(guessed.prior_for(levels), openings, ages, OFFSET * levels)
        steps = np.arange(sales.forecasts.shape[1]) - np.floor(self.items.delays[young, None]).astype(np.int64)
        cells = (np.arange(len(young))[:, None], steps.clip(0, told.shape[1] - 1))
        quantiles = np.where(is_like[:, None, None], told, learned)[cells]
        grown = ages[:, None] / self.items.youth
        launches = Launches(
            series=young,
            count=len(sales.ends),
            weights=np.repeat(1 - grown**2 * (3 - 2 * grown), steps.shape[1], axis=1),
            ratios=_over_the_mean(quantiles),
            valued_ratios=_over_the_mean(told[cells]),
            correlations=np.where(is_like, guessed.correlations(ages), correlations),
        )
        sizes = self._has_forecast.astype(np.float64)
        share_of_counts = self._weighted(sales.counts[:, None].astype(np.float64), sizes)[:, 0]
        counts = np.where(sales.ages[young] > 0, sales.counts[young], share_of_counts >= 0.5)
        return LaunchForecast(launches, mean_of(quantiles) * self._seasons() * sales.uplifts[young], counts)

    def like_rows(self) -> pl.DataFrame:
        """The table `launch_likes`."""
        owners, others, likeness, is_named = self._likes
        ids = self.items.ids
        columns = {"likeness": np.where(is_named, np.nan, likeness), "level": self.sales.last_levels[others]}
        rows = pl.DataFrame({"unique_id": ids.gather(owners), "like": ids.gather(others), "named": is_named, **columns})
        rows = rows.sort("unique_id", -pl.col("likeness").round(9), "like").with_columns(
            rank=1 + pl.int_range(pl.len()).over("unique_id")
        )
        return rows.filter(pl.col("named") | (pl.col("rank") <= _SHOWN))

    def backtest_rows(self, calendar: Calendar) -> list[pl.DataFrame]:
        """The table `launch_backtests`: each launch of late beside what was known at the last cutoff before it."""
        sales = self.sales
        youth = self.items.youth
        rows = []
        for place, (later, cutoff) in enumerate(pairwise(CUTOFFS), 1):
            evidence = self._evidence(place)
            tried = np.flatnonzero(evidence.is_launch & (evidence.ages <= 0) & (sales.ages > later * youth))
            if not len(tried) or not (evidence.levels > 0).any():
                continue
            model = Training(evidence, 0).of_attributes()
            new = np.zeros(len(tried), dtype=np.int64)
            quantiles = model.quantiles(
                model.priors[tried], evidence.openings[tried], new, np.full(len(new), model.offset)
            )
            actuals = sales.openings[tried, : quantiles.shape[1]] * sales.opening_factors[tried]
            quantiles *= np.where(np.isnan(actuals), 0.0, sales.opening_factors[tried])[..., None]
            low, high = _total_bounds(quantiles, float(model.correlations(new)[0]))
            starts = np.full(len(tried), self.items.next_tick % calendar.stride)
            columns = {
                "unique_id": self.items.ids.gather(tried),
                "cutoff": calendar.dates(starts, sales.ends[tried] - cutoff * youth - 1),
                "first_ds": calendar.dates(starts, sales.first_sales[tried]),
                "periods": (~np.isnan(actuals)).sum(axis=1),
                "actual": np.nansum(actuals, axis=1).round(3),
                "forecast": mean_of(quantiles).sum(axis=1),
            }
            rows.append(pl.DataFrame(columns | {"lo_80": low, "hi_80": high}))
        return rows

    @cached_property
    def _terms(self) -> sparse.csr_array:
        attributes = self.items.attributes
        return attribute_terms(attributes) if attributes.width else sparse.csr_array((len(self.items.ids), 0))

    @cached_property
    def _is_launch(self) -> Bools:
        """A slow mover may wait for its first sale, so one that comes soon after the data's start is no launch."""
        sales = self.sales
        items = self.items
        start = sales.first_sales[sales.ages > 0].min(initial=sales.ends.max())
        is_late = (sales.first_sales > start + items.youth / 2) | (sales.ages == 0)
        return np.asarray((is_late | (items.is_named & (sales.ages < items.youth))) & ~items.is_successor)

    @cached_property
    def _young(self) -> Ints:
        ages = self.sales.ages
        items = self.items
        return np.flatnonzero(self._is_launch & items.is_wanted & (ages < items.youth) & ((ages > 0) | items.is_named))

    @cached_property
    def _has_forecast(self) -> Bools:
        """Whether a series' own forecast can lend its level and its season to others."""
        sales = self.sales
        is_known = (sales.ages >= self.items.youth) | ~self._is_launch
        is_live = sales.ends > sales.ends.max() - 1
        return np.asarray(is_known & is_live & (sales.fitted_levels > 0) & (np.nansum(sales.forecasts, axis=1) > 0))

    def _evidence(self, place: int) -> Evidence:
        sales = self.sales
        youth = self.items.youth
        ages = sales.ages - CUTOFFS[place] * youth
        openings = np.where(np.arange(sales.openings.shape[1]) < ages[:, None], sales.openings, np.nan)
        # A successor's history is that of other items, which must not count twice.
        levels = np.where(self.items.is_successor, np.nan, sales.levels[:, place])
        cohorts = sales.first_sales // max(youth // _COHORTS_A_YOUTH, 1)
        return Evidence(self._terms, openings, levels, ages, self._is_launch, cohorts, youth)

    @cached_property
    def _likes(self) -> tuple[Ints, Ints, Floats, Bools]:
        """Each young series with each of its likes, their likeness, and whether the planner named it."""
        named = self.items.likes[np.isin(self.items.likes[:, 0], self._young)]
        has_sold = (self.sales.ages > 0) & ~self.items.is_successor
        owners, others, likeness = most_alike(
            self._terms, np.setdiff1d(self._young, named[:, 0]), has_sold, _NEIGHBOURS
        )
        is_named = np.arange(len(named) + len(owners)) < len(named)
        return np.r_[named[:, 0], owners], np.r_[named[:, 1], others], np.r_[np.ones(len(named)), likeness], is_named

    def _liked_levels(self, model: LaunchModel) -> Floats:
        """The mean level of the likes that the planner names, or NaN. A new one is followed to its own likes."""
        sales = self.sales
        owners, others, _, is_named = self._likes
        levels = np.where(self._has_forecast, sales.fitted_levels, sales.last_levels)
        new = np.flatnonzero(sales.ages == 0)
        offsets = np.full(len(new), model.offset)
        levels[new] = known_mean(mean_of(model.quantiles(model.priors[new], sales.openings[new], 0 * new, offsets)))
        counts = np.bincount(owners[is_named], minlength=len(levels))
        for _ in range(_SHOWN):
            liked = ratio(np.bincount(owners[is_named], levels[others[is_named]], len(levels)), counts)
            levels[new] = np.where(counts > 0, liked, levels)[new]
        return liked[self._young]

    def _seasons(self) -> Floats:
        """The demand at each [young series, step] over the level, as its likes' forecasts have it."""
        sales = self.sales
        weights = np.where(self._has_forecast, sales.fitted_levels, 0.0)
        return self._weighted(ratio(sales.forecasts, sales.fitted_levels[:, None]), weights)

    def _weighted(self, values: Floats, sizes: Floats) -> Floats:
        """For each young series, the mean of its likes' values by [series, any]. Larger series weigh more.

        Likes that are only learned are shrunk toward the whole range, which also stands in where there are none.
        """
        owners, others, likeness, is_named = self._likes
        known = ~np.isnan(values) * sizes[:, None]
        totals = np.nan_to_num(values) * known
        of_range = np.nan_to_num(ratio(totals.sum(axis=0), known.sum(axis=0)), nan=1.0)
        rows = np.searchsorted(self._young, owners)
        shape = (len(self._young), len(sizes))
        pairs = sparse.csr_array((likeness, (rows, others)), shape=shape)
        of_likes = ratio(pairs @ totals, pairs @ known)
        evidence = pairs @ (1.0 * (sizes > 0))
        trust = np.where(np.bincount(rows, is_named, shape[0]) > 0, 1.0, evidence / (evidence + _RANGE_WEIGHT))
        return np.asarray(of_range + trust[:, None] * np.nan_to_num(of_likes - of_range))


def _over_the_mean(quantiles: Floats) -> Floats:
    return np.nan_to_num(ratio(quantiles, mean_of(quantiles)[..., None]), nan=1.0)


def _total_bounds(quantiles: Floats, correlation: float) -> Floats:
    """The 80% interval of the sum over the steps of quantiles by [item, step, level]."""
    shared, *own = normal_scores(quantiles.shape[1], _PATHS)
    correlation = min(max(correlation, 0.0), 1.0)
    totals = np.zeros((len(quantiles), _PATHS))
    for step, scores in enumerate(np.sqrt(correlation) * shared + np.sqrt(1 - correlation) * np.array(own)):
        places = np.interp(scores, SCORES, np.arange(len(LEVELS)))
        totals += quantiles[:, step, np.rint(places).astype(np.int64)]
    return np.quantile(totals, [0.1, 0.9], axis=1)
