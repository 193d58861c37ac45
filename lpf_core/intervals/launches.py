"""The distribution of demand where some of it is that of a launch, which no history of its own can show."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lpf_core.intervals.distribution import Distribution
from lpf_core.numeric.arrays import Bools, Floats, Ints, offsets_of

_BY_LAUNCH = ("weights", "ratios", "valued_ratios", "correlations")


@dataclass(frozen=True)
class Launches:
    """The launches among some series. Their quantiles are ratios to the forecast, so an override carries them along."""

    series: Ints  # in order
    count: int  # of all the series
    weights: Floats  # [launch, step]; of these quantiles, beside those of the series' own errors
    ratios: Floats  # [launch, step, level]
    valued_ratios: Floats  # the same where a planner sets the value
    correlations: Floats  # [launch]; between the steps

    def take(self, series: Ints) -> "Launches":
        kept = np.flatnonzero(np.isin(series, self.series))
        rows = np.searchsorted(self.series, series[kept])
        return Launches(kept, len(series), *(getattr(self, name)[rows] for name in _BY_LAUNCH))

    def first_steps(self, steps: int) -> "Launches":
        weights, ratios, valued_ratios = (each[:, :steps] for each in (self.weights, self.ratios, self.valued_ratios))
        return replace(self, weights=weights, ratios=ratios, valued_ratios=valued_ratios)

    def overridden(self, valued: Bools) -> "Launches":
        """The launches, where a planner has set the values of some [series, step]."""
        return replace(self, ratios=np.where(valued[self.series, :, None], self.valued_ratios, self.ratios))

    @staticmethod
    def concat(parts: "Sequence[Launches]") -> "Launches":
        firsts = offsets_of(np.array([part.count for part in parts]))
        return Launches(
            np.concatenate([part.series + first for part, first in zip(parts, firsts, strict=False)]),
            int(firsts[-1]),
            *(np.concatenate([getattr(part, name) for part in parts]) for name in _BY_LAUNCH),
        )


@dataclass(frozen=True)
class LaunchDistribution(Distribution):
    """The distribution at the last origin. A launch's forecast is its mean."""

    launches: Launches

    def blended(self, levels: Ints) -> Floats:
        return self._with_launches(super().blended(levels), self.launches.ratios[..., levels])

    def means(self) -> Floats:
        return self._with_launches(super().means()[..., None], np.ones(1))[..., 0]

    def _with_launches(self, own: Floats, ratios: Floats) -> Floats:
        series = self.launches.series
        theirs = self.forecasts[series, 0, :, None] * ratios
        own[series, 0] += self.launches.weights[..., None] * (theirs - own[series, 0])
        return own
