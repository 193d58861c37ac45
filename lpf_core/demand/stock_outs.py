"""Stock-outs that no column marks: runs of zeros that the baseline of a fast mover cannot explain."""

import numpy as np

from lpf_core.demand.baseline import LEAST_MEMORY, SIGNIFICANCE, local_level
from lpf_core.numeric.arrays import Bools, Floats, runs

_AROUND = 24  # periods with sales on either side of a run, which show how often the series pauses
_MOST_PAUSES = 0.1  # for each period with sales; a fast mover has fewer
_RESUMED = 0.25  # of the baseline before the run


def long_pauses(sales: Floats, factors: Floats, usable: Bools, year: int) -> Bools:
    """Marks the runs of zeros, among the `usable` periods, after which a fast mover went on selling.

    A run that was also idle a year before or after is an off season. `year` is 0 where there is none.
    """
    marked = np.zeros(len(sales), dtype=np.bool_)
    periods = np.flatnonzero(usable)
    values = sales[periods]
    if values.all():
        return marked
    starts, ends = runs(values == 0)
    sold = np.flatnonzero(values > 0)
    if len(starts) > _MOST_PAUSES * len(sold) + 2 or not len(sold):
        return marked
    factors = factors[periods]
    level = local_level(values, factors, np.where(values > 0, 1.0, 0.0), 1, 1)
    are_counts = (values == np.rint(values)).all()
    lengths = ends - starts
    sold_before = np.searchsorted(sold, starts)
    first = (sold_before - _AROUND).clip(0)
    last = np.minimum(sold_before + _AROUND, len(sold)) - 1
    others = np.searchsorted(starts, sold[last]) - np.searchsorted(starts, sold[first]) - 1
    chances = (others + 0.5) / (last + 1 - first)
    if are_counts:  # a count is zero now and then
        totals = np.append(0.0, np.cumsum(factors))
        chances = np.maximum(chances, np.exp(-level[starts] * (totals[ends] - totals[starts]) / lengths))
    inside = (sold_before >= LEAST_MEMORY) & (sold_before < len(sold)) & (lengths > 1) & (lengths <= len(sold))
    rare = (chances <= _MOST_PAUSES) & (len(values) * chances.clip(0, 1) ** lengths < SIGNIFICANCE)
    for start, end, resumption in np.column_stack([starts, ends, sold_before])[inside & rare].tolist():
        run = periods[start:end]
        other_years = np.concatenate([run - year, run + year]) if year else run[:0]
        seen = (other_years >= periods[sold[0]]) & (other_years < len(sales))
        seen &= (other_years < run[0]) | (other_years > run[-1])
        off_season = 2 * np.count_nonzero(sales[other_years[seen]] == 0) >= len(run)
        next_ones = sold[resumption:][:LEAST_MEMORY]
        resumed = values[next_ones].sum() >= _RESUMED * level[start] * factors[next_ones].sum()
        marked[run] = resumed and not off_season
    return marked


def periods_before_launch(sales: Floats) -> int:
    """The zeros with which a series starts, if it has since sold so often that they are no chance; else 0."""
    sold = np.flatnonzero(sales > 0)
    if len(sold) < LEAST_MEMORY or sales[: sold[0]].any():
        return 0
    longest_since = np.diff(sold, append=len(sales)).max()
    chance = (1 - len(sold) / (len(sales) - sold[0] + 1)) ** sold[0]
    return int(sold[0]) if chance < SIGNIFICANCE and sold[0] > 2 * longest_since else 0
