"""The steps that turn sales into demand."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Annotated, NamedTuple

import numpy as np
import polars as pl

from lpf_core.backtest.stored_estimates import StoredEstimates
from lpf_core.dataflow import Sample, TableRows
from lpf_core.demand.baseline import LEAST_MEMORY
from lpf_core.demand.borrowed_seasons import LARGE_RANGE, Profiles, assortment_profiles, two_cycle_profiles
from lpf_core.demand.cleaning import LEAST_INDEX, Cleaned, clean
from lpf_core.demand.level_shifts import possible_shifts
from lpf_core.demand.outliers import OVER_THE_REST
from lpf_core.demand.sales import CLOSED, CORRECTION, GAP, KINDS, Sales
from lpf_core.demand.screening import are_uneventful
from lpf_core.demand.seasons import Factors, fit_factors, packed_factors
from lpf_core.numeric.arrays import Bools, Floats, Ints, ratio
from lpf_core.panel.cycles import cycle_lengths, cycles_of, is_daily
from lpf_core.panel.frames import panel_of, recorded_panel
from lpf_core.panel.panel import Panel, Uplifts, Vintage
from lpf_core.panel.sample import in_sample
from lpf_core.panel.seasonality import periods_to_show
from lpf_core.panel.volatility import Volatility
from lpf_core.spec.run_spec import RunSpec

_MOST_PROFILES = 300  # of single series, among which a young one finds its likes


def may_borrow_seasons(panel: Panel, season: int) -> bool:
    """Whether any series may have a cycle that the models cannot see."""
    whole = panel.in_stock is None and panel.values.min() > 0 and panel.lengths.min() >= periods_to_show(season)
    return (season > 1 and not whole) or len(cycle_lengths(panel.calendar, season)) > 1


def borrows_seasons(spec: RunSpec) -> bool:
    return spec.borrows_seasons


def learn_seasons(
    observations: Sample[pl.DataFrame], spans: Sample[pl.DataFrame], uplifts: Sample[Uplifts] | None, spec: RunSpec
) -> Annotated[list[Profiles], "profiles"]:
    """Learn the seasons of the whole range and of some of its series, at each refit origin."""
    sample = panel_of(pl.concat(observations), pl.concat(spans), spec.calendar)
    season = spec.season_length
    firsts = (sample.starts - sample.starts.min()) // spec.calendar.stride
    few = np.flatnonzero(in_sample(sample.ids, _MOST_PROFILES)).tolist()
    drivers = list(uplifts or ())
    profiles = []
    for refit, hidden in enumerate(spec.schedule.hidden[spec.schedule.refits].tolist()):
        series = [y[: max(len(y) - hidden, 0)] for y in _without_drivers(sample, drivers, refit)]
        periods = max(int((firsts + sample.lengths).max()) - hidden, 1)
        cycles = cycles_of(spec.calendar, season, sample.starts.min() + spec.calendar.stride * np.arange(periods))
        steady = [each for each in few if len(series[each]) >= 2 * season and (series[each][-2 * season :] > 0).all()]
        latest = np.array([series[each][-2 * season :] for each in steady]).reshape(-1, 2 * season)
        logs = two_cycle_profiles(latest, (sample.starts // spec.calendar.stride + sample.lengths - hidden)[steady])
        assortment = assortment_profiles(series, firsts.tolist(), cycles)
        profiles.append(
            Profiles(
                assortment, sum(len(y) > season for y in series) >= LARGE_RANGE, tuple(sample.ids.gather(steady)), logs
            )
        )
    return profiles


def has_special_days(spec: RunSpec) -> bool:
    return is_daily(spec.calendar, spec.season_length)


def learn_volatility(
    observations: Sample[pl.DataFrame],
    spans: Sample[pl.DataFrame],
    uplifts: Sample[Uplifts] | None,
    profiles: list[Profiles] | None,
    spec: RunSpec,
) -> Annotated[Volatility, "volatility"]:
    """Learn on which days the whole range was far off its usual demand, and so where it will be again."""
    sample = panel_of(pl.concat(observations), pl.concat(spans), spec.calendar)
    stride = spec.calendar.stride
    series = _without_drivers(sample, list(uplifts or ()), 0)
    few = np.flatnonzero(in_sample(sample.ids, _MOST_PROFILES))
    first = int(sample.starts.min()) // stride
    firsts = sample.starts // stride - first
    end = int((firsts + sample.lengths).max())
    ticks = sample.starts.min() + stride * np.arange(end + spec.horizon + spec.schedule.steps)
    year = cycles_of(spec.calendar, spec.season_length, ticks)[-1]
    assert profiles
    indices = np.exp(profiles[0].assortment[-1])[year.positions].clip(LEAST_INDEX)
    adjusted = [series[each] / indices[firsts[each] :][: len(series[each])] for each in few.tolist()]
    known = end - spec.schedule.hidden[spec.schedule.refits]
    return Volatility.of(adjusted, firsts[few], first, year, spec.season_length, known)


def _without_drivers(sample: Panel, uplifts: list[Uplifts], refit: int) -> list[Floats]:
    """Each series' sales over the factors of its drivers at a refit; NaN where it lacked stock or was closed."""
    values = sample.values if sample.in_stock is None else np.where(sample.in_stock < 1, np.nan, sample.values)
    series = np.split(values, sample.offsets[1:-1])
    if not uplifts:
        return series
    factors = [each for part in uplifts for each in part.factors]
    return [ratio(y, each[refit, : len(y)]) for y, each in zip(series, factors, strict=True)]


class CleanedSales(NamedTuple):
    panel: Panel
    packed_seasons: dict[str, tuple[int, Floats]]
    adjustments: TableRows


def clean_sales(
    observations: pl.DataFrame,
    spans: pl.DataFrame,
    part_periods: dict[int, float],
    uplifts: Uplifts | None,
    profiles: list[Profiles] | None,
    volatility: Volatility | None,
    stored_estimates: StoredEstimates | None,
    spec: RunSpec,
) -> CleanedSales:
    """Estimate each series' demand from its sales, as it could be known at each origin."""
    recorded = recorded_panel(observations, spans, spec.calendar)
    panel = recorded.as_corrected()
    is_corrected = (
        np.zeros(len(panel.values), dtype=np.bool_) if panel.corrected is None else ~np.isnan(panel.corrected)
    )
    actuals = panel.values.copy()
    used = panel.values.copy()
    kinds = np.zeros(len(panel.values), dtype=np.int64)
    estimates, hindsight = np.full((2, len(used)), np.nan)
    ratios, factors, latest_factors = np.ones((3, len(used)))
    schedule = spec.schedule
    season = spec.season_length
    lengths = panel.lengths
    profiles = profiles or [Profiles.flat(cycle_lengths(spec.calendar, season))] * len(schedule.refits)
    firsts = np.maximum(lengths - schedule.origins, np.ceil(schedule.least_share * lengths).astype(np.int64)).clip(1)
    as_recorded = are_uneventful(panel, firsts, season) & (not uplifts and not part_periods)
    as_recorded &= lengths >= periods_to_show(season)
    as_recorded &= ~np.logical_or.reduceat(is_corrected, panel.offsets[:-1])
    seasons = dict(stored_estimates.seasons) if stored_estimates else {}
    if stored_estimates:
        firsts = np.maximum(firsts, stored_estimates.first_origins(panel.ids, lengths))
    vintages = list[tuple[Vintage, ...]]()
    ones = np.ones(lengths.max() + schedule.steps)
    for series, ((start, end), first) in enumerate(zip(pairwise(panel.offsets.tolist()), firsts.tolist(), strict=True)):
        if as_recorded[series]:
            vintages.append((Vintage(first, 0, panel.values[start:end], ones[: end - start + schedule.steps]),))
            continue
        kept = list[Vintage]()
        done = 0
        sales = _sales(panel, series, part_periods, is_corrected[start:end], spec)
        for cleaned in _as_known(sales, first, uplifts.factors[series] if uplifts else None, profiles, seasons):
            new = slice(done, len(cleaned.demand))
            rows = slice(start + done, start + len(cleaned.demand))
            estimates[rows] = np.where(cleaned.censored, cleaned.demand, np.nan)[new]
            actuals[rows] = np.where(cleaned.kinds[new] == CLOSED, np.nan_to_num(actuals[rows]), actuals[rows])
            factors[rows] = cleaned.factors[new]
            kept.append(cleaned.vintage)
            done = new.stop
        hindsight[start:end] = np.where(cleaned.censored, cleaned.demand, np.nan)
        kinds[start:end] = cleaned.kinds
        used[start:end] = np.where(
            cleaned.kinds == GAP, kept[-1].values * kept[-1].factors[: end - start], cleaned.demand
        )
        used[start : start + kept[-1].first] = np.nan
        ratios[start:end] = cleaned.level_ratios
        latest_factors[start:end] = cleaned.factors
        vintages.append(tuple(kept))
    demand = replace(
        panel,
        values=actuals,
        estimates=estimates,
        hindsight=hindsight,
        level_ratios=ratios,
        factors=factors,
        latest_factors=latest_factors,
        vintages=tuple(vintages),
        volatility=volatility,
    )
    return CleanedSales(
        demand, seasons, _adjustment_rows(recorded, spans, np.where(is_corrected, CORRECTION, kinds), used)
    )


def _sales(panel: Panel, series: int, part_periods: dict[int, float], corrected: Bools, spec: RunSpec) -> Sales:
    rows = slice(*panel.offsets[series : series + 2])
    start = int(panel.starts[series])
    covered = np.ones(rows.stop - rows.start)
    in_stock = covered.copy() if panel.in_stock is None else np.nan_to_num(panel.in_stock[rows], nan=1.0)
    for tick, share in part_periods.items():
        if 0 <= (period := (tick - start) // panel.calendar.stride) < len(covered):
            covered[period] = share
    covered[corrected] = 1.0
    return Sales(panel.ids[series], panel.values[rows], in_stock, covered, start, corrected, spec)


def _as_known(
    sales: Sales, first: int, uplifts: Floats | None, profiles: list[Profiles], seasons: dict[str, tuple[int, Floats]]
) -> Iterator[Cleaned]:
    """The series as cleaned at each refit origin, and wherever a new value may change the verdict on earlier ones.

    If `seasons` has its factors, it is not refitted. Else the last are put there, in a run that stores them.
    """
    schedule = sales.spec.schedule
    length = len(sales.values)
    periods = length + schedule.steps
    planned = np.ones((len(schedule.refits), periods)) if uplifts is None else uplifts[:, :periods]
    if sales.name in seasons and seasons[sales.name][1].shape[1] >= periods:
        known, packed = seasons[sales.name]
        factors = Factors.unpacked(sales, planned[-1], packed)
        yield from _between_refits(sales, known, length + 1, first, planned[-1], factors)
        return
    refits = (length - schedule.hidden[schedule.refits]).tolist()
    for refit, (start, end) in enumerate(pairwise([*refits, length + 1])):
        start = max(start, first)
        if start >= end:
            continue
        if start == length and sales.spec.stores_estimates:
            seasons[sales.name] = start, packed_factors(sales, start, planned[refit], profiles[refit])
            factors = Factors.unpacked(sales, planned[refit], seasons[sales.name][1])
        else:
            factors = fit_factors(sales, start, planned[refit], profiles[refit])
        yield from _between_refits(sales, start, end, first, planned[refit], factors)


def _between_refits(
    sales: Sales, start: int, end: int, first: int, planned: Floats, factors: Factors
) -> Iterator[Cleaned]:
    """The series as cleaned with the factors of `start` periods, for the origins from `first` periods until `end`."""
    due = {start}
    if start + 1 < end:
        adjusted = ratio(sales.values, (planned * factors.taken_out)[: len(sales.values)])
        due |= {each for each in _revision_points(replace(sales, values=adjusted)) if start < each < end}
    for known, following in pairwise([*sorted(due), end]):
        if following > first:
            cleaned = clean(sales, known, following - 1, factors)
            yield replace(cleaned, vintage=replace(cleaned.vintage, known=max(known, first)))


def _revision_points(sales: Sales) -> set[int]:
    """The counts of periods at which the last value may change the verdict on earlier ones."""
    return {*(possible_shifts(sales.values) + LEAST_MEMORY).tolist(), *(_turns(sales) + 1).tolist()}


def _turns(sales: Sales) -> Ints:
    """The periods with a return, a huge value or the one after it, or the first sale after a steady seller's pause."""
    values = sales.values
    before = np.r_[np.nan, values[:-1]]
    huge = values > OVER_THE_REST * np.fmax.accumulate(before)
    steady = 2 * np.cumsum(values > 0) > np.arange(len(values))
    resumed = (values > 0) & (before == 0) & (np.r_[np.nan, before[:-1]] == 0) & steady
    stocked = np.cumsum(sales.in_stock == 1) == 1
    return np.flatnonzero((values < 0) | huge | np.r_[False, huge[:-1]] | resumed | (stocked & (sales.in_stock == 1)))


def _adjustment_rows(panel: Panel, spans: pl.DataFrame, kinds: Ints, used: Floats) -> pl.DataFrame:
    rows = np.flatnonzero(kinds)
    series = np.searchsorted(panel.offsets, rows, side="right") - 1
    recorded = rows - panel.offsets[series] < spans.sort("unique_id")["length"].to_numpy()[series]
    rows = rows[recorded]
    series = series[recorded]
    return pl.DataFrame(
        {
            "unique_id": panel.ids.gather(series),
            "ds": panel.dates(series, rows - panel.offsets[series]),
            "kind": pl.Series(KINDS).gather(kinds[rows]),
            "recorded": panel.values[rows],
            "used": used[rows],
        }
    )
