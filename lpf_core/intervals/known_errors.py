"""A bounded draw of the errors that are known at an origin, and how much evidence each of them is."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lpf_core.intervals.error_scale import ErrorScale
from lpf_core.intervals.own_errors import LARGEST_STANDARDISED
from lpf_core.numeric.arrays import Floats, Ints, ratio
from lpf_core.spec.schedule import complete_at

MOST_ERRORS = 60_000


@dataclass(frozen=True)
class KnownErrors:
    """Cells of [series, origin, step] whose error is known, in a seeded random order. Each stands for `share` cells."""

    series: Ints
    origins: Ints
    steps: Ints
    share: float

    @staticmethod
    def at(scale: ErrorScale, origin: int, most: int) -> "KnownErrors":
        known = ~np.isnan(scale.errors) & (scale.base > 0) & complete_at(origin, *scale.errors.shape[1:])
        cells = np.flatnonzero(known)
        drawn = np.random.default_rng(0).choice(cells, min(most, len(cells)), replace=False)
        series, origins, steps = np.unravel_index(drawn, known.shape)
        return KnownErrors(series, origins, steps, len(cells) / max(len(drawn), 1))

    def __len__(self) -> int:
        return len(self.series)

    @property
    def cells(self) -> tuple[Ints, Ints, Ints]:
        return self.series, self.origins, self.steps

    def of(self, values: NDArray[Any]) -> NDArray[Any]:
        """These cells of an array by [series, origin, step], or by [series, origin], or of one that broadcasts."""
        if values.ndim == 2:
            return values[self.series, self.origins]
        if values.ndim == 0:
            return values
        return values[self.series, self.origins, self.steps if values.shape[2] > 1 else 0]

    def take(self, rows: Ints) -> "KnownErrors":
        return KnownErrors(self.series[rows], self.origins[rows], self.steps[rows], self.share)

    def evidence(self, standardised: Floats) -> Floats:
        """What each of these values is worth, in independent ones.

        Forecasts of one period from many origins are alike, and so are series that are hit by the same event. The
        second is Kish's design effect, 1 + (n - 1) r, for n series whose values at one origin and step correlate by r.
        """
        if not len(self):
            return np.zeros(0)
        values = standardised.clip(-LARGEST_STANDARDISED, LARGEST_STANDARDISED)
        steps = self.steps.max() + 1
        gaps = values - ratio(np.bincount(self.steps, values), np.bincount(self.steps))[self.steps]
        cells = self.origins * steps + self.steps
        counts, sums, squares = (np.bincount(cells, each) for each in (None, gaps, gaps**2))
        pairs = ((counts - 1).clip(0) * squares).sum()
        correlation = max(0.0, (sums**2 - squares).sum() / pairs) if pairs else 0.0
        design_effect = 1 + correlation * max(self.share * counts[counts > 0].mean() - 1, 0)
        return self.share / ((self.steps + 1) * np.log(1 + steps) * design_effect)
