"""One series' demand as it is known at one origin."""

from dataclasses import dataclass

import numpy as np

from lpf_core.demand.assortment_seasonality import assortment_indices, cannot_show_season
from lpf_core.demand.closures import open_shares
from lpf_core.demand.estimation import estimate_demand
from lpf_core.demand.fixed_dates import date_factors
from lpf_core.demand.level_shifts import level_ratios
from lpf_core.demand.outliers import one_off_peaks
from lpf_core.demand.returns import has_returns, net_of_returns
from lpf_core.demand.short_seasons import Profiles, short_season
from lpf_core.demand.stock_outs import long_pauses
from lpf_core.numeric.arrays import Bools, Floats, Ints
from lpf_core.panel.calendar import Calendar
from lpf_core.panel.panel import Vintage
from lpf_core.panel.seasonality import MIN_CYCLES
from lpf_core.settings import ForecastSettings

KINDS = (None, "gap", "correction", "return", "outlier", "closed", "stock_out", "part_period")
AS_RECORDED, GAP, CORRECTION, RETURN, OUTLIER, CLOSED, STOCK_OUT, PART_PERIOD = range(len(KINDS))


@dataclass(frozen=True)
class Sales:
    """One series as it was recorded. `in_stock` and `covered` are shares of each period, and `start` is a tick."""

    name: str
    values: Floats
    in_stock: Floats
    covered: Floats
    start: int
    calendar: Calendar
    season: int
    corrected: Bools  # the values that a planner has given, which no rule may change


@dataclass(frozen=True)
class Cleaned:
    """The demand of each period, why it is not the sales, and the same history as the models get it."""

    demand: Floats
    kinds: Ints
    level_ratios: Floats
    factors: Floats  # those of the vintage, without the level ratios and the closures
    vintage: Vintage

    @property
    def censored(self) -> Bools:
        return self.kinds >= STOCK_OUT


def clean(
    sales: Sales, known: int, end: int, uplifts: Floats, profiles: Profiles, settings: ForecastSettings
) -> Cleaned:
    """The first `end` periods, by rules that see only the first `known`.

    `uplifts` are the factors of the drivers, over these periods and those to forecast.
    """
    values = sales.values[:end]
    kinds = np.where(np.isnan(sales.values[:end]), GAP, AS_RECORDED)
    corrected = sales.corrected[:end]
    kinds[corrected] = CORRECTION
    if settings.non_negative and has_returns(values[:known]):
        values = np.where(corrected, values, net_of_returns(values, known))
        kinds[(values != sales.values[:end]) & (kinds != GAP)] = RETURN
    shares = sales.in_stock[:end] * sales.covered[:end]
    kinds[(sales.covered[:end] < 1) & (kinds != GAP)] = PART_PERIOD
    kinds[sales.in_stock[:end] < 1] = STOCK_OUT

    # A period without stock says nothing on whether the shop was open.
    signed = (values[:known] < 0).any()
    periods = np.arange(len(uplifts))
    whole = np.where(shares[:known] < 1, np.inf, values[:known])
    opening = np.ones(len(periods)) if signed else open_shares(whole, sales.season)[periods % sales.season]
    kinds[(opening[:end] < 1) & ~(values > 0) & (kinds != STOCK_OUT)] = CLOSED
    kinds[(uplifts[:end] == 0) & ~(values > 0) & (kinds != STOCK_OUT)] = CLOSED
    opening = opening * (uplifts > 0)
    uplifts = np.where(uplifts > 0, uplifts, 1.0)
    found = kinds[:known]
    year = _periods_a_year(sales)
    if not signed:
        found[long_pauses(values[:known], found == AS_RECORDED, year)] = STOCK_OUT
    phase = sales.start // sales.calendar.stride
    positions = (phase + periods) % sales.season
    borrowed = np.ones(len(periods))
    baseline = values[:known] / uplifts[:known]
    if profiles.assortment.any() and not signed and cannot_show_season(values[:known], len(sales.values), sales.season):
        plain = np.where(found <= RETURN, baseline, np.nan)
        borrowed = assortment_indices(plain, phase, profiles.assortment)[positions]
    if settings.outliers == "limit":
        found[one_off_peaks(baseline / borrowed[:known], found == AS_RECORDED, sales.season, year)] = OUTLIER

    factors = sales.calendar.relative_lengths(sales.start + periods * sales.calendar.stride)
    if follows_dates(sales.calendar):
        plain = np.where(found <= RETURN, baseline / borrowed[:known], np.nan)
        factors = date_factors(plain, sales.start, sales.calendar.stride, len(periods))
        kinds[(factors[:end] == 0) & (kinds != STOCK_OUT)] = CLOSED
    opening = opening * (factors > 0)
    factors = np.where(factors > 0, factors, 1.0) * borrowed * uplifts

    demand = values
    hidden = (kinds == OUTLIER) | (kinds == CLOSED)
    shares = np.where(hidden | ((kinds == STOCK_OUT) & (shares == 1)), 0.0, np.where(kinds == GAP, 1.0, shares))
    shown = np.flatnonzero(((shares > 0) | ((values > 0) & ~hidden))[:known] & (found != GAP))
    if (shares < 1).any() and ((shares == 1) & (kinds != GAP))[:known].any():
        sold = np.where(hidden, 0.0, values / factors[:end])
        estimated = estimate_demand(sold, shares, kinds == STOCK_OUT, known, sales.season) * factors[:end]
        demand = np.where(shares < 1, np.where(hidden, estimated, np.fmax(estimated, values)), values)
    first = int(shown[0]) if len(shown) else 0  # before it the item was not yet on sale

    ratios = level_ratios((demand / factors[:end])[:known], sales.season)
    factors[:known] /= ratios
    if sales.season > 1 and len(sales.values) - first < MIN_CYCLES * sales.season:
        history = (demand / (factors / borrowed)[:end])[first:known]
        own = short_season(history, phase + first, sales.season, profiles.other_than(sales.name))
        factors = factors / borrowed * own[positions] if (own != 1).any() else factors
    ratios = np.concatenate([ratios, np.ones(end - known)])
    return Cleaned(
        demand, kinds, ratios, factors[:end] * ratios, Vintage(known, first, demand / factors[:end], factors * opening)
    )


def follows_dates(calendar: Calendar) -> bool:
    return calendar.tick == "day" and calendar.stride in (1, 7)


def _periods_a_year(sales: Sales) -> int:
    days = {"day": 365.25, "weekday": 261.0}.get(sales.calendar.tick)
    return round(days / sales.calendar.stride) if days else sales.season * (sales.season > 1)
