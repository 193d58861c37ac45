"""A level shift, such as a lost customer. The history before it is scaled to the new level."""

import numpy as np

from lpf_core.demand.baseline import LEAST_MEMORY
from lpf_core.demand.outliers import OVER_THE_REST
from lpf_core.numeric.arrays import Bools, Floats, Ints

_LEAST_RATIO = 1.5  # the models follow a lesser shift themselves
_LEAST_DEVIATIONS = 4.0  # of the residuals about the two levels, which follow each other too closely for a t-test
_LEAST_RATIO_IF_WANDERING = 3.0  # such a series often turns back, and its models follow a lesser shift at once
_ABRUPT = 0.7  # the share of the shift that comes in one period, as a trend's does not


def shift_width(season: int) -> int:
    """The periods on either side of a shift that show its two levels. Among few, a wandering series looks steady."""
    return max(2 * LEAST_MEMORY, season)


def possible_shifts(demand: Floats) -> Ints:
    """The periods from which several values lie clear of as many before them, above or below."""
    count = LEAST_MEMORY
    steps = (demand[1:] > _LEAST_RATIO**_ABRUPT * demand[:-1]) | (_LEAST_RATIO**_ABRUPT * demand[1:] < demand[:-1])
    starts = count + np.flatnonzero(steps[count - 1 : max(len(demand) - count, 0)])
    sold = np.cumsum(demand > 0)
    starts = starts[sold[starts + count - 1] - sold[starts - count] == 2 * count - 1]  # spares the slow movers
    if not len(starts):
        return starts
    around = demand[starts[:, None] + np.arange(-count, count)].reshape(-1, 2, count)
    low = around.min(axis=2)
    high = around.max(axis=2)
    return starts[(low.min(axis=1) > 0) & (low.max(axis=1) > high.min(axis=1))]


def may_be_large(demand: Floats, starts: Ints, width: int) -> Bools:
    """Whether a shift at each start could pass for one, however many of the positive values after it are known."""
    around = np.log(demand.take(starts[:, None] + np.arange(-width, width), mode="clip"))
    before = around[:, :width]
    after = around[:, width:].cumsum(axis=1) / np.arange(1, width + 1)
    shifts = np.abs(after[:, LEAST_MEMORY - 1 :] - before.mean(axis=1, keepdims=True)).max(axis=1)
    return shifts + 1e-9 > np.maximum(np.log(_LEAST_RATIO), _LEAST_DEVIATIONS * np.sqrt(before.var(axis=1) / 2))


def level_ratios(demand: Floats, season: int) -> Floats:
    """For each period before the latest level shift, the factor that takes it to the new level; 1 for the others.

    A shift is abrupt, large beside the variation of a season before and after it, and still in force.
    """
    ratios = np.ones(len(demand))
    width = shift_width(season)
    for start in possible_shifts(demand)[::-1].tolist():
        if start < width or not demand[start - width :].min() > 0:
            break
        logs = np.log(demand[start - width :])
        before = logs[:width]
        after = logs[width : 2 * width]
        shift = after.mean() - before.mean()
        if abs(shift) <= np.log(_LEAST_RATIO) or (after[0] - before[-1]) / shift <= _ABRUPT:
            continue
        if (
            abs(shift) > _LEAST_DEVIATIONS * np.sqrt((before.var() + after.var()) / 2)
            and (abs(shift) > np.log(_LEAST_RATIO_IF_WANDERING) or not _wanders(demand[:start][-2 * width :]))
            and (logs[-len(after) :].mean() - before.mean()) / shift > 0.5
        ):
            ratios[:start] = _to_new_level(demand, start, before.mean(), after)
            break
    return ratios


def _to_new_level(demand: Floats, start: int, old: float, after: Floats) -> Floats:
    """The factors of the periods before `start`. `old` is the log of their level, and `after` the logs since.

    Token sales vary far more than real ones, and would swamp the new level if they grew in proportion. So their
    deviations are narrowed to twice those since, and then none becomes an outlier.
    """
    sold = demand[:start] > 0
    deviations = np.log(demand[:start], where=sold, out=np.full(start, old)) - old
    ratio = np.exp(after.mean() - old)
    if ratio < OVER_THE_REST or deviations[sold].std() <= OVER_THE_REST * after.std():
        return np.full(start, ratio)
    narrowed = after.mean() + deviations * OVER_THE_REST * after.std() / deviations[sold].std()
    return np.exp(np.minimum(narrowed, after.max() + np.log(OVER_THE_REST)) - deviations - old)


def _wanders(demand: Floats) -> bool:
    """Whether successive values have a correlation above one half, by von Neumann's ratio."""
    return bool(np.diff(demand).var() < demand.var())
