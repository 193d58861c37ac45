"""How far the whole range is off its usual demand in each period, as it is around Christmas and Easter."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lpf_core.numeric.arrays import TINY, Floats, Ints
from lpf_core.numeric.moving import moving_means, moving_medians
from lpf_core.panel.cycles import Cycle

_USUAL_WEEKS = 9  # before a period, whose median is its usual demand
_SIZE_WEEKS = 53  # the same for the usual size of a residual
_LARGEST_RESIDUAL = 10.0  # in usual ones, so that one huge order makes no special day
_PLAIN_SERIES = 5  # join the real ones, as a few are often far off together by chance
_CHANCE = 0.1  # of the usual size, by which plain days differ
_DAYS_ALIKE = 3  # share their volatility, as a date falls on another weekday each year


@dataclass(frozen=True)
class Volatility:
    """The size of the range's residuals over their usual size, by period from `first` on. It is 1 on a plain day."""

    first: int
    realised: Floats  # it uses no later period
    expected: Floats  # [refit, period]; the mean at that time of the years which the refit knows

    @staticmethod
    def of(series: Sequence[Floats], firsts: Ints, first: int, year: Cycle, week: int, known: Ints) -> "Volatility":
        """The series start at the periods `firsts` of the `year`, of which each refit knows the first `known`."""
        sums, members = np.zeros((2, len(year.slots)))
        for y, start in zip(series, firsts.tolist(), strict=True):
            sizes = _residual_sizes(y, week)
            sums[start : start + len(y)] += np.nan_to_num(sizes)
            members[start : start + len(y)] += ~np.isnan(sizes)
        means = (sums + _PLAIN_SERIES) / (members + _PLAIN_SERIES)
        # Special days raise the usual size of the half year after them, which would hide the next ones.
        realised = _over_plain(means * _trailing_means(_over_plain(means, week), week), week)
        widths = np.full(2, _DAYS_ALIKE)
        expected = np.ones((len(known), len(realised)))
        for refit, count in enumerate(known.tolist()):
            seen = np.flatnonzero(members[: max(count, 0)])
            folded = [np.bincount(year.positions[seen], each, year.length) for each in (realised[seen] - 1, None)]
            excess, years = moving_means(np.array(folded, dtype=np.float64), widths, True)
            expected[refit] += (excess / years.clip(1))[year.positions]
        return Volatility(first, realised, expected)

    def rows(self, periods: Ints) -> Ints:
        """Where these periods of the calendar lie in the arrays."""
        return (periods - self.first).clip(0, len(self.realised) - 1)


def _residual_sizes(sales: Floats, week: int) -> Floats:
    """Each period's gap to the median of the same weekday before, over the usual such gap. NaN where there is none."""
    periods = np.arange(len(sales))
    known = ~np.isnan(sales)
    filled = np.nan_to_num(sales[np.maximum.accumulate(periods * known)])
    gaps = np.abs(filled - _trailing_medians(filled, week, _USUAL_WEEKS))
    usual = _trailing_means(gaps, week)
    usable = known & (usual > 0) & (periods >= _USUAL_WEEKS * week)
    return np.minimum(np.divide(gaps, usual, out=np.full(len(gaps), np.nan), where=usable), _LARGEST_RESIDUAL)


def _over_plain(sizes: Floats, week: int) -> Floats:
    """The sizes over those of plain days, and no less than 1."""
    return np.maximum(sizes / _trailing_medians(sizes, week, _SIZE_WEEKS).clip(TINY) - _CHANCE, 1.0)


def _trailing_means(values: Floats, week: int) -> Floats:
    """The mean of the half year up to each period."""
    span = _SIZE_WEEKS // 2 * week
    totals = np.cumsum(values)
    return (totals - np.r_[np.zeros(span), totals][: len(totals)]) / np.minimum(np.arange(len(values)) + 1, span)


def _trailing_medians(values: Floats, week: int, count: int) -> Floats:
    """The median of so many earlier values on the same weekday."""
    medians = np.empty(len(values))
    for weekday in range(min(week, len(values))):
        own = values[weekday::week]
        medians[weekday::week] = moving_medians(np.concatenate([np.full(count, own[0]), own[:-1]]), count)
    return medians
