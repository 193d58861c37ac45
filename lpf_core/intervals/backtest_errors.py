"""A method's backtest errors beside the sizes that history predicted, and the blend of the two."""

from dataclasses import dataclass

import numpy as np

from lpf_core.backtest.cube import Cube
from lpf_core.backtest.schedule import complete_at
from lpf_core.intervals.error_scale import CONSTANT, SPARSE, Outlook, outlook_of
from lpf_core.numeric.arrays import Floats, Ints, ratio
from lpf_core.numeric.compiled import kernel

MOST_SURPRISE = 6.0
_STEP_CORRELATION, _SPARSE_STEP_CORRELATION = 0.35, 0.1  # assumed between errors of one origin, until sums are seen
_HISTORY_WEIGHT = 5.0  # in one-step errors
_OWN_MEMORY = 60  # origins


@dataclass(frozen=True)
class Evidence:
    """By [series, origin, step]: for single steps or, if `summed`, for sums over the steps up to each one."""

    summed: bool
    forecasts: Floats
    errors: Floats
    expected: Floats
    groups: Ints  # [series, origin]

    def sums(self) -> "Evidence":
        together = np.where(self.groups >= SPARSE, _SPARSE_STEP_CORRELATION, _STEP_CORRELATION)[..., None]
        squares = together * self.expected.cumsum(axis=2) ** 2 + (1 - together) * (self.expected**2).cumsum(axis=2)
        return Evidence(True, self.forecasts.cumsum(axis=2), self.errors.cumsum(axis=2), np.sqrt(squares), self.groups)

    def spreads(self, sizes: Floats, own_power: float) -> Floats:
        """The expected size of each error: history's, times the group's `sizes`, times the series' own record."""
        expected = self.expected * sizes[self.groups]
        return expected * np.exp(own_power * self.log_record(expected)) if expected.shape[1] > 1 else expected

    def log_record(self, expected: Floats) -> Floats:
        """How the series' errors that are complete at each origin compare with what was expected of them."""
        # The errors of a constant, new or sparse series say little of its next ones.
        erratic = self.groups >= CONSTANT
        surprises = np.minimum(ratio(np.abs(self.errors), expected), MOST_SURPRISE)
        surprises[erratic] = np.nan
        ahead, record = np.arange(1.0, expected.shape[2] + 1), np.empty(expected.shape)
        weights = 1 / (_HISTORY_WEIGHT * ahead * np.sqrt(ahead))  # far steps overlap, and have many neighbours
        work = np.empty((4, len(ahead)))
        _own_record(np.ascontiguousarray(surprises), weights, ahead / (ahead + 1), 1 - 1 / _OWN_MEMORY, work, record)
        record[erratic] = 1.0
        return np.log(record, out=record)


@dataclass(frozen=True)
class TrackRecord:
    """The forecasts and errors of a cube's last method, by [series, origin, step]."""

    forecasts: Floats
    errors: Floats
    outlook: Outlook

    @staticmethod
    def of(cube: Cube, steps: int | None = None) -> "TrackRecord":
        forecasts = cube.forecasts[:, -1, :, :steps]
        return TrackRecord(forecasts, cube.actuals()[..., :steps] - forecasts, outlook_of(cube, forecasts.shape[2]))

    def known_at(self, origin: int) -> "TrackRecord":
        """The origins up to this one, with only the errors that are complete there."""
        kept, outlook = np.s_[:, : origin + 1], self.outlook
        complete = complete_at(origin, origin + 1, self.errors.shape[2])
        earlier = Outlook(outlook.groups[kept], outlook.base[kept], outlook.signs[:, :, : origin + 1])
        return TrackRecord(self.forecasts[kept], np.where(complete, self.errors[kept], np.nan), earlier)

    def evidence(self, powers: Floats) -> Evidence:
        return Evidence(False, self.forecasts, self.errors, self.outlook.expected(powers), self.outlook.groups)


@kernel
def _own_record(surprises: Floats, weights: Floats, links: Floats, keep: float, work: Floats, record: Floats) -> None:
    """At each origin, a discounted, weighted mean of the surprises complete there and of a 1 with weight 1.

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
                near_total = links[step] * (near_total + total[step])
                near_count = links[step] * (near_count + count[step])
            near_total = near_count = 0.0
            for step in range(steps - 1, -1, -1):
                near_total = links[step] * near_total + total[step]
                near_count = links[step] * near_count + count[step]
                mean = (1 + near_total + total_below[step]) / (1 + near_count + count_below[step])
                record[series, origin, step] = mean
