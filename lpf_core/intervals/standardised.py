"""How the panel's errors compare in size with what history predicted."""

from dataclasses import dataclass

import numpy as np

from lpf_core.intervals.backtest_errors import MOST_SURPRISE, Evidence, TrackRecord
from lpf_core.intervals.error_scale import CONSTANT, GROUPS
from lpf_core.numeric.arrays import Bools, Floats, Ints, ratio

USUAL_POWERS = np.array([0.75, 0.4, 0.3])
USUAL_OWN_POWER = 0.7
_MOST_POWER = 1.2
_POWER_WEIGHT, _SIZE_WEIGHT = 10.0, 10.0  # of what is assumed, in independent errors


@dataclass(frozen=True)
class Surprises:
    """Absolute errors over their expected size, capped, by [series, origin, step]; 0 where they are not `known`.

    Constant, new and sparse series are left out.
    """

    values: Floats
    known: Bools
    groups: Ints

    @staticmethod
    def of(evidence: Evidence) -> "Surprises":
        values = np.minimum(ratio(np.abs(evidence.errors), evidence.expected), MOST_SURPRISE)
        known = ~np.isnan(values) & (evidence.groups < CONSTANT)[..., None]
        return Surprises(np.where(known, values, 0.0), known, evidence.groups)

    def correlation(self) -> float:
        """Between two series at one origin and step. A holiday that surprises every series is a single event."""
        counts = self.known.sum(axis=0)
        gaps = self.known * (self.values - self.values.sum(axis=(0, 1)) / counts.sum(axis=0).clip(1))
        squares = np.einsum("ijk,ijk->jk", gaps, gaps)
        pairs = ((counts - 1).clip(0) * squares).sum()
        return max(0.0, (gaps.sum(axis=0) ** 2 - squares).sum() / pairs) if pairs else 0.0

    def sizes(self, correlation: float) -> Floats:
        """The mean surprise by [group, step]. Each step leans on the one before it, and a class on all classes."""
        ahead = np.arange(1, self.values.shape[2] + 1)
        overlap = ahead * design_effect(self.groups < CONSTANT, correlation)
        members = [self.groups == group for group in range(CONSTANT)]
        totals = np.array([self.values[member].sum(axis=0) for member in members]) / overlap
        counts = np.array([self.known[member].sum(axis=0) for member in members]) / overlap
        sizes, pooled, relative = np.ones((GROUPS, len(ahead))), 1.0, np.ones(CONSTANT)
        for step, (total, count) in enumerate(zip(totals.T, counts.T, strict=True)):
            pooled = max((_SIZE_WEIGHT * pooled + total.sum()) / (_SIZE_WEIGHT + count.sum()), 1e-9)
            relative = (_SIZE_WEIGHT * relative + total / pooled) / (_SIZE_WEIGHT + count)
            sizes[:CONSTANT, step] = pooled * relative
        return sizes


def design_effect(members: Bools, correlation: float) -> float:
    """How many of the errors of these [series, origin] are worth one independent error."""
    return 1 + correlation * max(members.sum(axis=0).mean() - 1, 0)


def learn_powers(track: TrackRecord) -> Floats:
    """The power of each of the outlook's signs."""
    surprises = Surprises.of(track.evidence(USUAL_POWERS))
    left = surprises.values / surprises.sizes(0.0)[surprises.groups]
    return _scoring_step(left, surprises.known, track.outlook.signs, USUAL_POWERS)


def learn_own_power(evidence: Evidence, known: Bools, expected: Floats, log_record: Floats) -> float:
    """How far a series' own record foretells its next errors. It is little where series differ only by luck."""
    left = np.minimum(ratio(np.abs(evidence.errors), expected * np.exp(USUAL_OWN_POWER * log_record)), MOST_SURPRISE)
    return float(_scoring_step(left, known, log_record[None], np.array([USUAL_OWN_POWER]))[0])


def _scoring_step(surprises: Floats, known: Bools, signs: Floats, usual: Floats) -> Floats:
    """One step of a gamma regression of the surprises on the signs, from the `usual` powers and held near them."""
    left, steps = surprises[known], known.shape[2]
    if not left.any():
        return usual
    weights = np.broadcast_to(1 / (np.arange(1, steps + 1) * np.log(1 + steps)), known.shape)[known]
    centred = np.array([sign[known] for sign in signs])
    centred -= np.einsum("ij,j->i", centred, weights)[:, None] / weights.sum()
    weighted = centred * weights
    information = np.einsum("ik,jk->ij", weighted, centred) + _POWER_WEIGHT * np.eye(len(signs))
    change = np.linalg.solve(information, np.einsum("ij,j->i", weighted, left / left.mean() - 1))
    return (usual + change).clip(0, _MOST_POWER)
