"""The factors of one series' baseline: its closures, its seasonal indices and the effects of its drivers."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from lpf_core.demand.borrowed_seasons import Profiles, followed, season_of_likes
from lpf_core.demand.closures import open_shares
from lpf_core.demand.fixed_dates import date_factors
from lpf_core.demand.sales import OUTLIER, Sales, Verdicts, against_baseline, as_recorded
from lpf_core.demand.seasonal_indices import seasonal_indices
from lpf_core.numeric.arrays import Floats, ratio
from lpf_core.panel.classes import INTERMITTENT_ZERO_SHARE
from lpf_core.panel.cycles import YEAR, Cycle, periods_are_weeks
from lpf_core.panel.seasonality import periods_to_show


@dataclass(frozen=True)
class Factors:
    """By period, up to the last step. Expected demand is the level times all of them."""

    opening: Floats  # the chance that the series is open
    drivers: Floats  # with the length of the period
    taken_out: Floats  # the seasonal indices that the models cannot see, and so get their history without
    left_in: Callable[[], Floats]  # those that they find themselves; fitted only where an estimate needs them

    @staticmethod
    def unpacked(sales: Sales, uplifts: Floats, packed: Floats) -> "Factors":
        """The factors of an earlier fit, with the drivers as they are now."""
        opening, taken_out, left_in = packed[:, : len(uplifts)]
        return Factors(opening * (uplifts > 0), _driver_factors(sales, uplifts), taken_out, lambda: left_in)


def packed_factors(sales: Sales, known: int, uplifts: Floats, profiles: Profiles) -> Floats:
    """The factors that no driver to come changes, by [factor, period], as far as updates may reach."""
    spec = sales.spec
    steps = spec.schedule.steps + min(spec.settings.retrain_after or 0, YEAR)  # after a year they are refitted
    further = replace(sales, spec=replace(spec, schedule=replace(spec.schedule, steps=steps)))
    factors = fit_factors(further, known, np.r_[uplifts[:known], np.ones(len(sales.values) - known + steps)], profiles)
    return np.array([factors.opening, factors.taken_out, factors.left_in()])


def fit_factors(sales: Sales, known: int, uplifts: Floats, profiles: Profiles) -> Factors:
    """The factors as the first `known` periods show them. `uplifts` are the drivers', with 0 for a closure."""
    calendar = sales.spec.calendar
    opening = np.where(uplifts > 0, 1.0, 0.0)
    drivers = _driver_factors(sales, uplifts)
    taken_out = np.ones(len(uplifts))
    left_in: Callable[[], Floats] = partial(np.ones, len(uplifts))
    recorded = as_recorded(sales, known, known)
    if (recorded.values < 0).any():  # indices multiply, which has no meaning across zero
        return Factors(opening, drivers, taken_out, left_in)
    for cycle in sales.cycles:
        # A period without stock says nothing on whether the shop was open.
        usable = (recorded.shares == 1) & (opening[:known] == 1)
        opening *= open_shares(recorded.values, usable, cycle)[cycle.positions]

    shared = [logs[cycle.positions] for cycle, logs in zip(sales.cycles, profiles.assortment, strict=True)]
    demand, shares = _shown_demand(sales, recorded, drivers * np.exp(sum(shared[1:], 0.0)), opening)
    is_sparse = np.count_nonzero((demand == 0) & (shares > 0)) > INTERMITTENT_ZERO_SHARE * np.count_nonzero(shares)

    def exposure() -> Floats:
        return shares * (drivers * taken_out * left_in())[:known]

    for cycle, logs in zip(sales.cycles, shared, strict=True):
        is_season = cycle is sales.cycles[0]
        if is_season and not is_sparse and len(sales.values) >= periods_to_show(cycle.length):
            left_in = cache(partial(_own_indices, demand, exposure(), cycle))
            continue
        likes = None
        if is_season and not is_sparse and np.count_nonzero(shares) < 2 * cycle.length:
            likes = season_of_likes(ratio(demand, exposure()), cycle, profiles.other_than(sales.name))
        if likes is None:
            assumed = float(profiles.is_large or cycle.slots[known - 1] - cycle.slots[0] >= cycle.length)
            taken_out *= followed(logs, demand, exposure(), cycle.length, assumed)
        else:
            taken_out *= likes[cycle.positions]
        if not is_sparse:
            taken_out *= _own_indices(demand, exposure(), cycle)
    if periods_are_weeks(calendar):
        dates = date_factors(ratio(demand, shares * (drivers * taken_out)[:known]), sales.start, len(uplifts))
        opening *= dates > 0
        taken_out *= np.where(dates > 0, dates, 1.0)
    return Factors(opening, drivers, taken_out, left_in)


def _driver_factors(sales: Sales, uplifts: Floats) -> Floats:
    return np.where(uplifts > 0, uplifts, 1.0) * sales.spec.calendar.relative_lengths(sales.ticks)


def _own_indices(demand: Floats, exposure: Floats, cycle: Cycle) -> Floats:
    """The seasonal index of each period, from those that are known."""
    return seasonal_indices(demand, exposure, cycle.slots[: len(demand)], cycle.length)[cycle.positions]


def _shown_demand(sales: Sales, recorded: Verdicts, factors: Floats, opening: Floats) -> tuple[Floats, Floats]:
    """The sales that show demand, and the share of each period that they stand for; 0 for all others."""
    verdicts = against_baseline(sales, recorded, len(recorded.values), factors, opening)
    # Sales that emptied the shelf are the least that demand was, and so nearer to it than a gap.
    sold_out = (verdicts.shares == 0) & (verdicts.values > 0) & (verdicts.kinds != OUTLIER)
    shares = np.where(sold_out, 1.0, verdicts.shares) * ~np.isnan(verdicts.values)
    shares *= np.logical_or.accumulate(verdicts.values > 0)
    return np.where(shares > 0, verdicts.values, 0.0), shares
