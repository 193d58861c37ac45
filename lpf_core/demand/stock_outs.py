"""Stock-outs that no column marks: runs of zeros that are far too long for a fast mover."""

import numpy as np

from lpf_core.numeric.arrays import Bools, Floats, runs

_SHORTEST = 2
_AROUND = 24  # periods with sales on either side of a run, which show how often the series pauses
_LEAST_BEFORE = 6
_MOST_PAUSES = 0.1  # for each period with sales; a fast mover has fewer
_SIGNIFICANCE = 0.01
_RESUMED = 0.25  # of the level before the run


def long_pauses(sales: Floats, usable: Bools, year: int) -> Bools:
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
    if len(starts) > _MOST_PAUSES * len(sold) + 2:
        return marked
    for start, end in zip(starts.tolist(), ends.tolist(), strict=True):
        before = sold[sold < start][-_AROUND:]
        after = sold[sold >= end][:_AROUND]
        if end - start < _SHORTEST or len(before) < _LEAST_BEFORE or not len(after) or end - start > len(sold):
            continue
        others = np.count_nonzero((starts > before[0]) & (starts < after[-1])) - 1
        level = np.median(values[before[-_LEAST_BEFORE:]])
        chance = (others + 0.5) / (len(before) + len(after))
        if (values == np.rint(values)).all():  # a count is zero now and then
            chance = max(chance, np.exp(-level))
        run = periods[start:end]
        other_years = np.concatenate([run - year, run + year]) if year else run[:0]
        other_years = np.setdiff1d(other_years[(other_years >= periods[sold[0]]) & (other_years < len(sales))], run)
        off_season = 2 * np.count_nonzero(sales[other_years] == 0) >= len(run)
        resumed = values[after[:_LEAST_BEFORE]].mean() >= _RESUMED * level
        rare = chance <= _MOST_PAUSES and len(values) * chance ** (end - start) < _SIGNIFICANCE
        marked[run] = rare and resumed and not off_season
    return marked
