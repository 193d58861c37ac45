"""Many small samples of different sizes, as one value array plus offsets."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lpf_core.numeric.arrays import Floats, Ints, for_kernel, offsets_of, ranges, ratio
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
        _central_moments(for_kernel(self.values), for_kernel(self.offsets), central)
        mean, second, third = central
        variance = ratio(second * sizes, sizes - 1)
        skewness = np.where(sizes > 2, ratio(third, second * np.sqrt(second)), np.nan)
        return Moments(mean, variance, skewness, np.sqrt(second + mean**2))

    def by_size(self) -> Iterator[tuple[Ints, Floats]]:
        """For each size above 0, the samples that have it, and their values as rows."""
        sizes = self.sizes
        for size in np.unique(sizes[sizes > 0]):
            chosen = np.flatnonzero(sizes == size)
            yield chosen, self.values[self.offsets[chosen, None] + np.arange(size)]

    def take(self, samples: Ints) -> "Samples":
        sizes = self.sizes[samples]
        return Samples(self.values[ranges(self.offsets[samples], sizes)], offsets_of(sizes))

    def quantiles(self, shares: Floats) -> Floats:
        """The linear quantile of each sample at its own share. `scipy.stats.quantile` took 0.5 ms for each size."""
        found = np.full(len(shares), np.nan)
        sizes = self.sizes
        widths = np.where(sizes > 0, 1 << np.frexp(sizes)[1].astype(np.int64), 0)
        for width in np.unique(widths[widths > 0]):  # samples of like size are padded and sorted together
            chosen = np.flatnonzero(widths == width)
            rows = np.full((len(chosen), width), np.inf)
            rows[np.arange(width) < sizes[chosen, None]] = self.take(chosen).values
            rows.sort()
            places = shares[chosen] * (sizes[chosen] - 1)
            below, above = (rows[np.arange(len(rows)), side(places).astype(np.int64)] for side in (np.floor, np.ceil))
            found[chosen] = below + places % 1 * (above - below)
        return found


@kernel(_nrt=False)
def _central_moments(values: Floats, offsets: Ints, central: Floats) -> None:
    """The mean, and the mean square and cube about it, of each sample that is not empty."""
    for sample in range(len(offsets) - 1):
        own = values[offsets[sample] : offsets[sample + 1]]
        if not len(own):
            continue
        shift = 0.0  # from the first value, so that equal values have no variance at all
        for value in own:
            shift += value - own[0]
        shift /= len(own)
        squares = 0.0
        cubes = 0.0
        for value in own:
            gap = value - own[0] - shift
            squares += gap * gap
            cubes += gap * gap * gap
        central[0, sample] = own[0] + shift
        central[1, sample] = squares / len(own)
        central[2, sample] = cubes / len(own)
