"""Many small samples of different sizes, as one value array plus offsets."""

from dataclasses import dataclass

import numpy as np

from lpf_core.numeric.arrays import Floats, Ints, offsets_of, ranges, ratio
from lpf_core.numeric.compiled import kernel


@dataclass(frozen=True)
class Moments:
    """The moments of each sample; NaN where it has too few values."""

    mean: Floats
    variance: Floats
    skewness: Floats
    root_mean_square: Floats


@dataclass(frozen=True)
class Samples:
    """Samples laid end to end: sample i is `values[offsets[i]:offsets[i + 1]]`. It has no NaN, and may be empty."""

    values: Floats
    offsets: Ints

    @staticmethod
    def known(values: Floats, offsets: Ints) -> "Samples":
        """The samples at these offsets, without their NaNs."""
        missing = np.isnan(values)
        return Samples(values[~missing], offsets - np.searchsorted(np.flatnonzero(missing), offsets))

    @staticmethod
    def of_rows(rows: Floats) -> "Samples":
        known = ~np.isnan(rows)
        return Samples(rows[known], offsets_of(known.sum(axis=1)))

    @property
    def sizes(self) -> Ints:
        return np.diff(self.offsets)

    def latest(self, count: int) -> "Samples":
        sizes = np.minimum(self.sizes, count)
        return Samples(self.values[ranges(self.offsets[1:] - sizes, sizes)], offsets_of(sizes))

    def moments(self) -> Moments:
        sizes = self.sizes
        central = np.full((3, len(sizes)), np.nan)
        _central_moments(self.values, self.offsets, central)
        mean, second, third = central
        variance = ratio(second * sizes, sizes - 1)
        skewness = np.where(sizes > 2, ratio(third, second * np.sqrt(second)), np.nan)
        return Moments(mean, variance, skewness, np.sqrt(second + mean**2))

    def quantiles(self, samples: Ints, shares: Floats) -> Floats:
        """The linear quantile of `samples[i]` at `shares[i]`."""
        found = np.full(len(samples), np.nan)
        _select_quantiles(self.values.copy(), self.offsets[samples], self.offsets[samples + 1], shares.copy(), found)
        return found


@kernel
def _central_moments(values: Floats, offsets: Ints, central: Floats) -> None:
    for sample in range(len(offsets) - 1):
        start, end = offsets[sample], offsets[sample + 1]
        if end > start:
            shift = second = third = 0.0  # about the first value, so that equal values have no variance at all
            for t in range(start, end):
                shift += values[t] - values[start]
            mean = values[start] + shift / (end - start)
            for t in range(start, end):
                gap = values[t] - mean
                second += gap * gap
                third += gap * gap * gap
            central[0, sample] = mean
            central[1, sample] = second / (end - start)
            central[2, sample] = third / (end - start)


@kernel
def _select_quantiles(values: Floats, starts: Ints, ends: Ints, shares: Floats, found: Floats) -> None:
    """Hoare's selection, which reorders each sample in place."""
    for row in range(len(starts)):
        low, high = starts[row], ends[row] - 1
        if high < low:
            continue
        position = shares[row] * (high - low)
        wanted = low + int(position)
        while low < high:
            pivot, left, right = values[wanted], low, high
            while left <= right:
                while values[left] < pivot:
                    left += 1
                while values[right] > pivot:
                    right -= 1
                if left <= right:
                    values[left], values[right] = values[right], values[left]
                    left, right = left + 1, right - 1
            if right < wanted:
                low = left
            if left > wanted:
                high = right
        following = values[ends[row] - 1]
        for t in range(wanted + 1, ends[row]):
            if values[t] < following:
                following = values[t]
        found[row] = values[wanted] + (position - int(position)) * (following - values[wanted])
