"""One series' demand as it is known at one origin."""

from dataclasses import dataclass

import numpy as np

from lpf_core.demand.baseline import estimate_demand
from lpf_core.demand.level_shifts import level_ratios
from lpf_core.demand.sales import CLOSED, GAP, OUTLIER, RETURN, STOCK_OUT, Sales, against_baseline, as_recorded
from lpf_core.demand.seasons import Factors
from lpf_core.demand.stock_outs import periods_before_launch
from lpf_core.numeric.arrays import Bools, Floats, Ints
from lpf_core.panel.gaps import interpolated
from lpf_core.panel.panel import Vintage

LEAST_INDEX = 0.5  # dividing by less would turn a stray sale into a peak, so the baseline makes up the rest


@dataclass(frozen=True)
class Cleaned:
    """The demand of each period, why it is not the sales, and the same history as the models get it."""

    demand: Floats
    kinds: Ints
    level_ratios: Floats
    factors: Floats  # those of the vintage, without the level ratios and the closures
    censored: Bools  # where the sales do not show the demand, and so cannot judge a forecast
    vintage: Vintage


def clean(sales: Sales, known: int, end: int, fitted: Factors) -> Cleaned:
    """The first `end` periods, by rules that see only the first `known`."""
    season = sales.spec.season_length
    periods = end + sales.spec.schedule.steps
    factors = (fitted.drivers * fitted.taken_out)[:periods]
    verdicts = against_baseline(sales, as_recorded(sales, known, end), known, factors, fitted.opening)
    values = verdicts.values
    kinds = verdicts.kinds
    shares = verdicts.shares
    hidden = (kinds == OUTLIER) | (kinds == CLOSED)
    shown = np.flatnonzero((((shares > 0) | ((values > 0) & ~hidden)) & (kinds != GAP))[:known])
    first = int(shown[0]) if len(shown) else 0  # before it the item was not yet on sale
    first += periods_before_launch(values[first:known])

    demand = values
    adjusted = values / factors[:end]
    trust = np.minimum(fitted.taken_out[:end] / LEAST_INDEX, 1.0)
    if min(shares.min(), trust.min()) < 1 and ((shares == 1) & (kinds != GAP))[:known].any():
        left_in = fitted.left_in()[:end]
        sold = np.where(hidden, 0.0, values)
        estimated, level = estimate_demand(sold, factors[:end] * left_in, shares, kinds == STOCK_OUT, known, season)
        demand = np.where(shares < 1, np.where(hidden, estimated, np.fmax(estimated, values)), values)
        adjusted = trust * demand / factors[:end] + (1 - trust) * level * left_in

    ratios = np.ones(periods)
    ratios[:known] = level_ratios(interpolated(adjusted[:known]), season)
    history = interpolated(adjusted * ratios[:end])
    vintage = Vintage(known, first, history, factors / ratios * fitted.opening[:periods], fitted.taken_out[:periods])
    censored = (kinds >= STOCK_OUT) | ((kinds == RETURN) & (sales.values[:end] < 0))
    return Cleaned(demand, kinds, ratios[:end], factors[:end], censored, vintage)
