"""What a run learns about the published forecast's errors, and the margins that follow from it."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from lpf_core.backtest.cube import Cube
from lpf_core.intervals.backtest_errors import Evidence, TrackRecord
from lpf_core.intervals.distribution import ErrorLaw, default_law, learn_law, normal_scores
from lpf_core.intervals.standardised import USUAL_POWERS, learn_powers
from lpf_core.numeric.arrays import Floats, Ints
from lpf_core.panel.sample import in_sample

_MOST_CELLS = 1_500_000  # forecasts of one method in the sample; bounds the memory of a long horizon
_LEAST_SERIES = 10
_REPLAY_STAGES = 4


@dataclass(frozen=True)
class Calibration:
    """The powers of the outlook's signs, and the laws of errors at single steps and summed over each lead time."""

    powers: Floats
    steps: ErrorLaw
    sums: ErrorLaw

    @staticmethod
    def assumed(steps: int) -> "Calibration":
        return Calibration(USUAL_POWERS, default_law(steps, summed=False), default_law(steps, summed=True))

    @staticmethod
    def learned(track: TrackRecord) -> "Calibration":
        powers = learn_powers(track)
        evidence = track.evidence(powers)
        return Calibration(powers, learn_law(evidence), learn_law(evidence.sums()))


@dataclass(frozen=True)
class Margins:
    """The law of the errors at some origins, with each one's group and spread: [series, origin] and [.., step]."""

    law: ErrorLaw
    groups: Ints
    spreads: Floats

    @staticmethod
    def of(evidence: Evidence, law: ErrorLaw, first_origin: int = -1) -> "Margins":
        spreads = evidence.spreads(law.sizes, law.own_power)
        return Margins(law, evidence.groups[:, first_origin:], spreads[:, first_origin:].copy())

    def at_steps(self, share: float) -> Floats:
        """[series, origin, step]"""
        steps = np.arange(self.spreads.shape[2])
        return self._margins(self.groups[..., None], steps, self.spreads, np.array(share))

    def at(self, series: Ints, steps: Ints, shares: Floats) -> Floats:
        """[row, origin], for rows of a series, a step index and a share."""
        return self._margins(self.groups[series], steps[:, None], self.spreads[series, :, steps], shares[:, None])

    def _margins(self, groups: Ints, steps: Ints, spreads: Floats, shares: Floats) -> Floats:
        """What to add to a forecast so that this share of actuals falls below it.

        A margin keeps to its share's side of zero, so that an interval holds its forecast and safety stock is stock.
        """
        found = self.law.quantiles(groups, steps, normal_scores(shares)) * spreads
        return np.where(shares >= 0.5, np.maximum(found, 0.0), np.minimum(found, 0.0))


@dataclass(frozen=True)
class Stage:
    """A stretch of origins, with the calibration as known at its start and each series' record as known at each."""

    origins: slice
    steps: Margins
    sums: Margins


def replay(track: TrackRecord) -> list[Stage]:
    origins = track.errors.shape[1]
    starts = np.unique(np.arange(_REPLAY_STAGES) * (origins - 1) // _REPLAY_STAGES).tolist()
    stages = []
    for start, end in pairwise([*starts, origins]):
        known = Calibration.learned(track.known_at(start)) if start else Calibration.assumed(track.errors.shape[2])
        evidence = track.known_at(end - 1).evidence(known.powers)
        steps, sums = Margins.of(evidence, known.steps, start), Margins.of(evidence.sums(), known.sums, start)
        stages.append(Stage(slice(start, end), steps, sums))
    return stages


def thinned(sample: Cube, cells: int = _MOST_CELLS) -> Cube:
    """As many series of the sample as have this many forecasts of one method."""
    kept = in_sample(sample.panel.ids, max(_LEAST_SERIES, cells // sample.forecasts[0, 0].size))
    return sample if kept.all() else sample.take(np.flatnonzero(kept))
