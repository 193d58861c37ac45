"""Filling the periods that have no value."""

import numpy as np

from lpf_core.numeric.arrays import Floats, Ints
from lpf_core.panel.panel import Panel


def actual_values(panel: Panel) -> Floats:
    """The values that forecasts are scored on: NaN in a gap, and where the sales were censored.

    The rule `zero` says that nothing was sold, which is a fact and not a guess. Leaving those periods out
    would judge a slow mover only on the periods in which it sold.
    """
    values = np.nan_to_num(panel.values) if panel.gaps == "zero" else panel.values
    return values if panel.estimates is None else np.where(np.isnan(panel.estimates), values, np.nan)


def known_values(panel: Panel) -> Floats:
    """The actuals, with its estimate for each censored period; NaN in a gap."""
    values = actual_values(panel)
    return values if panel.estimates is None else np.where(np.isnan(values), panel.estimates, values)


def filled_values(panel: Panel) -> Floats:
    """The known values, with every gap filled."""
    return interpolated(known_values(panel), panel.offsets)


def baseline_values(panel: Panel) -> Floats:
    """The filled values without their factors."""
    values = known_values(panel)
    return interpolated(values if panel.factors is None else values / panel.factors, panel.offsets)


def interpolated(values: Floats, offsets: Ints | None = None) -> Floats:
    """One series, or those at these offsets, with a straight line across a gap, and the last value after the end.

    A line uses the value after its gap, so a backtest has no origin inside one.
    """
    gaps = np.flatnonzero(np.isnan(values))
    if not len(gaps):
        return values
    known = np.append(np.flatnonzero(~np.isnan(values)), len(values))
    following = np.searchsorted(known, gaps)
    before = known[following - 1]
    after = known[following]
    series_end = len(values) if offsets is None else offsets[np.searchsorted(offsets, gaps, side="right")]
    target = values[np.where(after < series_end, after, before)]
    filled = values.copy()
    filled[gaps] = values[before] + (target - values[before]) * (gaps - before) / (after - before)
    return filled


def gap_counts(panel: Panel) -> Ints:
    return np.add.reduceat(np.isnan(panel.values), panel.offsets[:-1], dtype=np.int64)


def final_gaps(panel: Panel, most: int) -> Ints:
    """How many of each series' last periods are gaps, up to `most`."""
    known = np.flatnonzero(~np.isnan(known_values(panel)))
    return np.minimum(panel.offsets[1:] - 1 - known[np.searchsorted(known, panel.offsets[1:]) - 1], most)
