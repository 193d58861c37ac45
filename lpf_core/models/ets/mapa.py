"""The multiple aggregation prediction algorithm (Kourentzes, Petropoulos and Trapero).

Level k sees the means of k periods, ending where the fit ended, with the oldest periods dropped. A window that has
grown keeps those boundaries, so a level takes in new values once they fill a whole bucket.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from pydantic import Field, PositiveInt

from lpf_core.models.base import Estimates
from lpf_core.models.ets.fit import SEASONAL_CYCLES, EtsFit, fit_forms, stable_forms
from lpf_core.models.ets.model import SmoothingModel
from lpf_core.numeric.arrays import Bools, Floats, Ints, offsets_of, ranges
from lpf_core.numeric.compiled import kernel
from lpf_core.panel.windows import Windows

_LEAST_BUCKETS = 4


@dataclass(frozen=True)
class MapaFit(Estimates):
    """An ETS fit at each level of aggregation."""

    lengths: Ints
    levels: tuple[EtsFit, ...]  # for 1, 2, ... periods a bucket


@dataclass(frozen=True)
class _Level:
    """One level's part in the mean, for each window."""

    size: int
    fit: EtsFit
    buckets: Windows
    dropped: Ints
    share: Floats
    season_gain: Floats


class Mapa(SmoothingModel[MapaFit]):
    """ETS at each level of aggregation up to the season, with level, trend and season averaged."""

    max_level: PositiveInt | None = Field(
        None, description="the most periods averaged into one; the season length by default"
    )
    hybrid: bool = Field(True, description="average the result with ETS at the original frequency")

    def fit(self, windows: Windows) -> MapaFit:
        lengths = windows.lengths
        fits = []
        for size in range(1, (self.max_level or max(windows.season_length, 2)) + 1):
            if not _usable(lengths, size).any():
                break
            buckets = _aggregate(windows, size, lengths % size)
            forms = [form for form in stable_forms() if form.season == "N" or buckets.season_length > 1]
            fits.append(fit_forms(buckets, forms, self.rate_bounds()).best().compact())
        return MapaFit(lengths, tuple(fits))

    def forecast(self, estimates: MapaFit, windows: Windows, horizon: int) -> Floats:
        total = np.zeros((len(windows), horizon))
        for level in _levels(estimates, windows, self.hybrid):
            coarse = level.fit.forecast(level.buckets, (horizon - 2) // level.size + 2, level.season_gain)
            _add_spread(coarse, level.size, (windows.lengths - level.dropped) % level.size, level.share, total)
        return total

    def fitted(self, estimates: MapaFit, windows: Windows) -> Floats:
        lengths = windows.lengths
        positions = ranges(np.zeros_like(lengths), lengths)
        total = np.zeros(lengths.sum())
        for level in _levels(estimates, windows, self.hybrid):
            inside = level.fit.fitted(level.buckets, level.season_gain)
            beyond = level.fit.forecast(level.buckets, 1, level.season_gain)[:, 0]
            coarse = np.insert(inside, level.buckets.ends, beyond) * np.repeat(level.share, level.buckets.lengths + 1)
            bucket = np.maximum(positions - np.repeat(level.dropped, lengths), 0) // level.size
            total += coarse[np.repeat(level.buckets.starts + np.arange(len(windows)), lengths) + bucket]
        return total

    def parameters(self, estimates: MapaFit) -> dict[str, Floats]:
        sizes = range(1, len(estimates.levels) + 1)
        return {"levels": np.sum([_usable(estimates.lengths, size) for size in sizes], axis=0, dtype=np.float64)}


def _usable(lengths: Ints, size: int) -> Bools:
    return (lengths >= _LEAST_BUCKETS * size) | (size == 1)


def _season_at(season_length: int, size: int) -> int:
    return 1 if season_length % size else season_length // size


def _levels(estimates: MapaFit, windows: Windows, hybrid: bool) -> Iterator[_Level]:
    """Level and trend are averaged over the usable levels, and the season over those that can have one."""
    lengths = estimates.lengths
    season = windows.season_length
    sizes = range(1, len(estimates.levels) + 1)
    usable = np.array([_usable(lengths, size) for size in sizes])
    seasonal = usable[[_season_at(season, size) > 1 for size in sizes]] & (lengths >= SEASONAL_CYCLES * season)
    gain = usable.sum(axis=0) / np.maximum(seasonal.sum(axis=0), 1)
    shares = usable / usable.sum(axis=0)
    gains = np.tile(gain, (len(sizes), 1))
    if hybrid:  # the first level is ETS at the original frequency, and takes another half of the weight
        gains[0] = (shares[0] * gain + 1) / (shares[0] + 1)
        shares[0] += 1
        shares /= 2
    for size, fit, share, season_gain in zip(sizes, estimates.levels, shares, gains, strict=True):
        if share.any():
            yield _Level(size, fit, _aggregate(windows, size, lengths % size), lengths % size, share, season_gain)


def _aggregate(windows: Windows, size: int, dropped: Ints) -> Windows:
    """Means of whole buckets. A window too short for one gets a zero, which takes no part in the forecast."""
    offsets = offsets_of(np.maximum((windows.lengths - dropped) // size, 1))
    means = np.zeros(offsets[-1])
    _bucket_means(windows.values, windows.starts + dropped, windows.ends, size, offsets, means)
    season = _season_at(windows.season_length, size)
    return Windows(means, offsets[:-1], offsets[1:], windows.hidden, season)


@kernel
def _bucket_means(values: Floats, starts: Ints, ends: Ints, size: int, offsets: Ints, means: Floats) -> None:
    for window in range(len(starts)):
        for bucket in range((ends[window] - starts[window]) // size):
            first = starts[window] + bucket * size
            total = 0.0
            for t in range(first, first + size):
                total += values[t]
            means[offsets[window] + bucket] = total / size


@kernel
def _add_spread(coarse: Floats, size: int, elapsed: Ints, shares: Floats, total: Floats) -> None:
    """Give each period its bucket's forecast; `elapsed` periods of the first bucket are already past."""
    for window in range(len(total)):
        bucket = 0
        filled = elapsed[window]
        for step in range(total.shape[1]):
            total[window, step] += shares[window] * coarse[window, bucket]
            bucket, filled = (bucket + 1, 0) if filled + 1 == size else (bucket, filled + 1)
