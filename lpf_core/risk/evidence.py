"""A method's backtest errors beside the sizes that history predicted, and the blend of the two."""

from dataclasses import dataclass

import numpy as np

from lpf_core.arrays import Floats, Ints, ratio
from lpf_core.compiled import kernel
from lpf_core.risk.history import SPARSE

CAP = 6.0
OWN_PRIOR = 6.0
OWN_MEMORY = 30.0
LINK = 1.0
OVERLAP = 0.5
OWN_POWER = 1.0


@dataclass(frozen=True)
class Evidence:
    """By [series, origin, step]: for single steps, or for sums over the steps up to each one."""

    summed: bool
    forecasts: Floats
    errors: Floats
    expected: Floats
    groups: Ints  # [series, origin]

    def known_at(self, origin: int) -> "Evidence":
        """The origins up to this one, with only the errors that are complete there."""
        kept = np.s_[:, : origin + 1]
        complete = np.add.outer(np.arange(origin + 1), np.arange(self.errors.shape[2])) < origin
        errors = np.where(complete, self.errors[kept], np.nan)
        return Evidence(self.summed, self.forecasts[kept], errors, self.expected[kept], self.groups[kept])

    def spreads(self, sizes: Floats) -> Floats:
        """The expected size of each error: history's, times the group's `sizes`, times the series' own record."""
        expected = self.expected * sizes[self.groups]
        if expected.shape[1] == 1:
            return expected
        surprises = np.minimum(ratio(np.abs(self.errors), expected), CAP)
        surprises[self.groups >= SPARSE] = np.nan
        ahead = np.arange(1.0, expected.shape[2] + 1)
        links = (ahead / (ahead + 1)) ** LINK
        weights = ahead ** -(1 + OVERLAP)
        record = np.empty_like(expected)
        _own_record(surprises, weights, links, 1 - 1 / OWN_MEMORY, OWN_PRIOR, np.empty((4, len(ahead))), record)
        record[self.groups >= SPARSE] = 1.0
        return expected * record**OWN_POWER


@kernel
def _own_record(
    surprises: Floats, weights: Floats, links: Floats, keep: float, prior: float, work: Floats, record: Floats
) -> None:
    """At each origin, a discounted mean of the surprises complete there, shrunk to 1.

    A step borrows from the others, by the product of the `links` between them: one sweep up, and one down.
    """
    series_count, origins, steps = surprises.shape
    total, count, total_below, count_below = work[0], work[1], work[2], work[3]
    for series in range(series_count):
        for step in range(steps):
            total[step] = count[step] = 0.0
        for origin in range(origins):
            near_total = near_count = 0.0
            for step in range(steps):
                total[step] *= keep
                count[step] *= keep
                if step < origin:
                    surprise = surprises[series, origin - 1 - step, step]
                    if surprise == surprise:
                        total[step] += weights[step] * surprise
                        count[step] += weights[step]
                total_below[step], count_below[step] = near_total, near_count
                near_total, near_count = (
                    links[step] * (near_total + total[step]),
                    links[step] * (near_count + count[step]),
                )
            near_total = near_count = 0.0
            for step in range(steps - 1, -1, -1):
                near_total, near_count = links[step] * near_total + total[step], links[step] * near_count + count[step]
                record[series, origin, step] = (prior + near_total + total_below[step]) / (
                    prior + near_count + count_below[step]
                )
