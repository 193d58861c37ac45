"""A linear program whose rows arrive in stages, solved on one basis.

Each stage adds its new rows, and its own bias in place of the last, to the model that HiGHS has solved. Few errors come
near the largest, so the hinges of a `max` goal wait until they do.
"""

from collections.abc import Sequence

import numpy as np

from lpf_core.lp.generation import CROSSED
from lpf_core.lp.highs import Dual, Hinges
from lpf_core.lp.program import Outcome
from lpf_core.lp.scaled_program import Cap, ScaledProgram
from lpf_core.numeric.arrays import Floats, Ints, for_kernel
from lpf_core.numeric.compiled import kernel

# Both in standard errors of the least-squares fit.
_LIKELY_PEAK = 1.5
_NEAR_THE_PEAK = 0.5
_RELEASED = np.iinfo(np.int64).max  # a stage that never comes


class WaitingHinges:
    """The hinges of all stages in one table, from which each is handed out once."""

    def __init__(self, scaled: ScaledProgram, lengths: Sequence[int], cap: Cap | None) -> None:
        biases = scaled.bias_hinges(lengths)
        sums = scaled.row_hinges("sum")
        peaks = scaled.row_hinges("max")
        self._hinges = Hinges.stacked(biases + sums + peaks + scaled.constraint_hinges(cap), len(scaled.costs))
        self._matrix = for_kernel(self._hinges.rows)
        of_rows = np.array(lengths).searchsorted(np.arange(len(scaled.program.target)), side="right")
        arrivals = (
            [np.arange(len(lengths)) for _ in biases] + [of_rows] * len(sums) + [of_rows.repeat(2) for _ in peaks]
        )
        growing = np.concatenate(arrivals)
        self._stages = np.zeros(len(self._hinges), dtype=np.int64)  # in which each hinge arrives
        self._stages[: len(growing)] = growing
        self._peaks = (len(growing) - 2 * len(of_rows) * len(peaks), len(growing))
        self.has_peaks = bool(peaks)

    def release(self, stage: int, z: Floats, margin: float) -> Ints:
        """The hinges that have arrived by a stage; of the peaks, only those within `margin` of their kink at z."""
        chosen = np.empty(len(self._stages), dtype=np.int64)
        return chosen[
            : _release(self._matrix, self._hinges.target, self._stages, self._peaks, stage, z, margin, chosen)
        ]

    def take(self, chosen: Ints) -> Hinges:
        return self._hinges.take(chosen)


def solve_in_stages(scaled: ScaledProgram, lengths: Sequence[int], cap: Cap | None) -> list[tuple[Outcome, Floats]]:
    """The optimum for each length up to one that has none, or else the outcome of the first."""
    waiting = WaitingHinges(scaled, lengths, cap)
    z = np.zeros(len(scaled.costs))
    z[scaled.width :] = _LIKELY_PEAK
    found: list[tuple[Outcome, Floats]] = []
    for stage in range(len(lengths)):
        new = waiting.take(waiting.release(stage, z, _NEAR_THE_PEAK))
        if not stage:
            dual = Dual(scaled.costs, new)
            last_bias = 0
        else:
            if scaled.program.bias:
                dual.drop(last_bias)
            last_bias = dual.add(new)
        outcome, z = dual.solve()
        while waiting.has_peaks and len(missed := waiting.release(stage, z, -CROSSED if outcome.solved else np.inf)):
            dual.add(waiting.take(missed))
            outcome, z = dual.solve()
        if not outcome.solved:  # a later length starts afresh
            return found or [(outcome, z)]
        found.append((outcome, z))
    return found


@kernel(_nrt=False)
def _release(
    matrix: Floats, target: Floats, stages: Ints, peaks: tuple[int, int], stage: int, z: Floats, margin: float,
    chosen: Ints,
) -> int:  # fmt: skip
    """Lists the hinges that are due in `chosen`, marks them as released, and counts them."""
    count = 0
    for hinge in range(len(stages)):
        due = stages[hinge] <= stage
        if due and peaks[0] <= hinge < peaks[1] and margin < np.inf:
            residual = target[hinge]
            for variable in range(len(z)):
                residual -= matrix[hinge, variable] * z[variable]
            due = residual > -margin
        if due:
            stages[hinge] = _RELEASED
            chosen[count] = hinge
            count += 1
    return count
