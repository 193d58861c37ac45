"""The steps that turn sales into demand."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Annotated, NamedTuple

import numpy as np
import polars as pl

from lpf_core.dataflow import Sample, TableRows
from lpf_core.demand.assortment_seasonality import assortment_profile, periods_to_show
from lpf_core.demand.cleaning import CLOSED, CORRECTION, GAP, KINDS, Cleaned, Sales, clean
from lpf_core.demand.level_shifts import PERIODS_TO_CONFIRM, possible_shifts
from lpf_core.demand.outliers import OVER_NEIGHBOURS, OVER_THE_REST
from lpf_core.demand.screening import are_uneventful
from lpf_core.demand.short_seasons import Profiles, own_profile
from lpf_core.numeric.arrays import Bools, Floats, Ints, ratio
from lpf_core.panel.frames import panel_of, recorded_panel
from lpf_core.panel.gaps import interpolated
from lpf_core.panel.panel import Panel, Uplifts, Vintage
from lpf_core.panel.sample import in_sample
from lpf_core.panel.seasonality import MIN_CYCLES
from lpf_core.spec.run_spec import RunSpec

_MOST_PROFILES = 300


def may_borrow_seasons(panel: Panel, season: int) -> bool:
    """Whether any series may be too short or too sparse to show its own season."""
    whole = panel.in_stock is None and panel.values.min() > 0 and panel.lengths.min() > periods_to_show(season)
    return season > 1 and not whole


def borrows_seasons(spec: RunSpec) -> bool:
    return spec.borrows_seasons


def learn_seasons(
    observations: Sample[pl.DataFrame], spans: Sample[pl.DataFrame], uplifts: Sample[Uplifts] | None, spec: RunSpec
) -> Annotated[list[Profiles], "profiles"]:
    """Learn the seasonal profiles that short and sparse series borrow from, at each refit origin."""
    sample = panel_of(pl.concat(observations), pl.concat(spans), spec.calendar)
    season = spec.season_length
    if season == 1:  # there is none to borrow
        sample = sample.take(np.arange(0))
    values = sample.values if sample.in_stock is None else np.where(sample.in_stock < 1, np.nan, sample.values)
    whole = [values[start:end] for start, end in pairwise(sample.offsets.tolist())]
    phases = (sample.starts // spec.calendar.stride).tolist()
    few = np.flatnonzero(in_sample(sample.ids, _MOST_PROFILES)).tolist()
    factors = [each for part in uplifts or () for each in part.factors]
    profiles = []
    for refit, hidden in enumerate(spec.schedule.hidden[spec.schedule.refits].tolist()):
        series = [y[: max(len(y) - hidden, 0)] for y in whole]
        if factors:
            series = [ratio(y, each[refit, : len(y)]) for y, each in zip(series, factors, strict=False)]
        found = {sample.ids[each]: own_profile(series[each], phases[each], season) for each in few}
        kept = {name: logs for name, logs in found.items() if logs is not None}
        logs = np.array([*kept.values()]).reshape(-1, season)
        profiles.append(Profiles(tuple(kept), logs, assortment_profile(series, phases, season)))
    return profiles


class CleanedSales(NamedTuple):
    panel: Panel
    adjustments: TableRows


def clean_sales(
    observations: pl.DataFrame,
    spans: pl.DataFrame,
    part_periods: dict[int, float],
    uplifts: Uplifts | None,
    profiles: list[Profiles] | None,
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
    profiles = profiles or [Profiles((), np.zeros((0, season)), np.zeros(season))] * len(schedule.refits)
    firsts = np.maximum(lengths - schedule.origins, np.ceil(schedule.least_share * lengths).astype(np.int64)).clip(1)
    enough = periods_to_show(season) if any(each.assortment.any() for each in profiles) else MIN_CYCLES * season
    as_recorded = are_uneventful(panel, firsts, season) & (lengths >= enough) & (not uplifts and not part_periods)
    as_recorded &= ~np.logical_or.reduceat(is_corrected, panel.offsets[:-1])
    vintages = list[tuple[Vintage, ...]]()
    ones = np.ones(lengths.max() + schedule.steps)
    for series, ((start, end), first) in enumerate(zip(pairwise(panel.offsets.tolist()), firsts.tolist(), strict=True)):
        if as_recorded[series]:
            vintages.append((Vintage(first, 0, panel.values[start:end], ones[: end - start + schedule.steps]),))
            continue
        kept = list[Vintage]()
        done = 0
        sales = _sales(panel, series, part_periods, is_corrected[start:end], spec)
        for cleaned in _as_known(sales, first, uplifts.factors[series] if uplifts else None, profiles, spec):
            new = slice(done, len(cleaned.demand))
            rows = slice(start + done, start + len(cleaned.demand))
            estimates[rows] = np.where(cleaned.censored, cleaned.demand, np.nan)[new]
            actuals[rows] = np.where(cleaned.kinds[new] == CLOSED, np.nan_to_num(actuals[rows]), actuals[rows])
            factors[rows] = cleaned.factors[new]
            kept.append(replace(cleaned.vintage, values=interpolated(cleaned.vintage.values)))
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
    )
    return CleanedSales(demand, _adjustment_rows(recorded, spans, np.where(is_corrected, CORRECTION, kinds), used))


def _sales(panel: Panel, series: int, part_periods: dict[int, float], corrected: Bools, spec: RunSpec) -> Sales:
    rows = slice(*panel.offsets[series : series + 2])
    start = int(panel.starts[series])
    covered = np.ones(rows.stop - rows.start)
    in_stock = covered.copy() if panel.in_stock is None else np.nan_to_num(panel.in_stock[rows], nan=1.0)
    for tick, share in part_periods.items():
        if 0 <= (period := (tick - start) // panel.calendar.stride) < len(covered):
            covered[period] = share
    covered[corrected] = 1.0
    return Sales(
        panel.ids[series], panel.values[rows], in_stock, covered, start, panel.calendar, spec.season_length, corrected
    )


def _as_known(
    sales: Sales, first: int, uplifts: Floats | None, profiles: list[Profiles], spec: RunSpec
) -> Iterator[Cleaned]:
    """The series as cleaned at each refit origin, and wherever a new value may change the verdict on earlier ones."""
    schedule = spec.schedule
    length = len(sales.values)
    refits = length - schedule.hidden[schedule.refits]
    due = {first, *refits.tolist()}
    if uplifts is not None:
        for start, end, factors in zip(refits, [*refits[1:], length + 1], uplifts, strict=True):
            due |= {
                each
                for each in _revision_points(replace(sales, values=ratio(sales.values, factors[:length])))
                if start <= each < end
            }
    elif first < length:
        due |= _revision_points(sales)
    for known, following in pairwise([*sorted(each for each in due if each >= first), length + 1]):
        refit = schedule.latest_refit[known - length + schedule.origins]
        periods = following - 1 + schedule.steps
        planned = np.ones(periods) if uplifts is None else uplifts[refit, :periods]
        yield clean(sales, known, following - 1, planned, profiles[refit], spec.settings)


def _revision_points(sales: Sales) -> set[int]:
    """The counts of periods at which the last value may change the verdict on earlier ones."""
    return {*(possible_shifts(sales.values) + PERIODS_TO_CONFIRM).tolist(), *(_turns(sales) + 1).tolist()}


def _turns(sales: Sales) -> Ints:
    """The periods with a return, a huge value or the one after it, or the first sale after a steady seller's pause."""
    values = sales.values
    before = np.r_[np.nan, values[:-1]]
    huge = (values > OVER_THE_REST * np.fmax.accumulate(before)) & (values > OVER_NEIGHBOURS * before)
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
