"""Dense programs in HiGHS.

Every program arrives as linear costs and hinges, and is solved through its dual:

    primal   min  costs @ z + sum over hinges of max(low * r, high * r),   r = target - row @ z
    dual     max  target @ m   such that   rows' @ m = costs,   low <= m <= high

An infinite slope makes a hinge a constraint. The dual has one row for each variable and one boxed column for each
hinge, so its basis is tiny and a new observation is a new column. z is the dual's multipliers.
"""

import threading
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from highspy import Highs, HighsBasis, HighsBasisStatus, HighsModelStatus, HighsStatus
from numpy.typing import NDArray

from lpf_core.lp.program import Outcome
from lpf_core.numeric.arrays import Floats, Ints

_DUAL_SIMPLEX = 1
_PRIMAL_SIMPLEX = 4
_OPTIONS: dict[str, bool | int | float | str] = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "simplex_strategy": _DUAL_SIMPLEX,
    "simplex_price_strategy": 0,  # by column, as the matrix is dense
    "simplex_scale_strategy": 0,  # the caller has scaled
    "small_matrix_value": 1e-12,
}
_OUTCOME_OF_DUAL = {
    HighsModelStatus.kOptimal: Outcome.OPTIMAL,
    HighsModelStatus.kUnbounded: Outcome.INFEASIBLE,
    HighsModelStatus.kInfeasible: Outcome.UNBOUNDED,
}
COLUMN_WISE = 1
MINIMISE = 1
_local = threading.local()


@dataclass(frozen=True)
class Hinges:
    """Terms max(low * r, high * r). Entry [i, j] of `rows` belongs to variable j.

    A sparse block names the variable of each entry in `variables`, and serves only `Dual`.
    """

    rows: Floats
    target: Floats
    low: Floats
    high: Floats
    variables: Ints | None = None

    def __len__(self) -> int:
        return len(self.target)

    def take(self, chosen: Ints) -> "Hinges":
        return Hinges(self.rows[chosen], self.target[chosen], self.low[chosen], self.high[chosen])

    @staticmethod
    def alike(rows: Floats, target: Floats, low: float, high: float) -> "Hinges":
        slopes = np.empty((2, len(target)))
        slopes[0] = low
        slopes[1] = high
        return Hinges(rows, target, slopes[0], slopes[1])

    @staticmethod
    def stacked(blocks: "list[Hinges]", width: int) -> "Hinges":
        """Dense blocks as one."""
        if len(blocks) == 1 and blocks[0].rows.shape[1] == width:
            return blocks[0]
        count = sum([len(block.target) for block in blocks])
        rows = np.zeros((count, width))
        target, low, high = np.empty((3, count))
        start = 0
        for block in blocks:
            place = slice(start, start + len(block.target))
            rows[place, : block.rows.shape[1]] = block.rows
            target[place] = block.target
            low[place] = block.low
            high[place] = block.high
            start = place.stop
        return Hinges(rows, target, low, high)

    def residuals(self, z: Floats) -> Floats:
        return self.target - self.rows @ z[: self.rows.shape[1]]


class Dual:
    """A program in this thread's HiGHS, which keeps its basis as hinges are added. A new one ends the last."""

    def __init__(self, costs: Floats, hinges: Hinges) -> None:
        self._highs = _thread_highs()
        starts, variables = _pattern(hinges)
        status = self._highs.passModel(
            len(starts), len(costs), len(variables), COLUMN_WISE, MINIMISE, 0.0,
            -hinges.target, hinges.low, hinges.high, costs, costs,
            starts, variables, hinges.rows.ravel(), np.zeros(len(starts), dtype=np.int32),
        )  # fmt: skip
        self._refused = status == HighsStatus.kError

    def add(self, hinges: Hinges) -> int:
        """Add hinges, and return the number of the first."""
        first = self._highs.getNumCol()
        starts, variables = _pattern(hinges)
        status = self._highs.addCols(
            len(starts), -hinges.target, hinges.low, hinges.high, len(variables), starts, variables, hinges.rows.ravel()
        )
        self._refused |= status == HighsStatus.kError
        return first

    def start_near(self, hinges: Hinges, z: Floats) -> None:
        """Sets the basis to the hinges that are nearest their kink at z, among all that the program has so far.

        Any other multiplier starts at the slope of its side. HiGHS mends a basis that is singular.
        """
        residuals = hinges.residuals(z)
        at_high = np.where(residuals > 0, hinges.high < np.inf, hinges.low == -np.inf)
        statuses = [HighsBasisStatus.kUpper if high else HighsBasisStatus.kLower for high in at_high.tolist()]
        distances = np.where(np.isinf(hinges.low) & np.isinf(hinges.high), 0.0, np.abs(residuals))
        for hinge in np.argsort(distances, kind="stable")[: len(z)].tolist():
            statuses[hinge] = HighsBasisStatus.kBasic
        basis = HighsBasis()
        basis.col_status = statuses
        basis.row_status = [HighsBasisStatus.kLower] * len(z)
        self._highs.setBasis(basis)

    def drop(self, hinge: int) -> None:
        self._highs.changeColBounds(hinge, 0.0, 0.0)

    def solve(self) -> tuple[Outcome, Floats]:
        if self._refused:
            return Outcome.SOLVER_FAILED, np.zeros(0)
        outcome = _OUTCOME_OF_DUAL.get(run(self._highs)) or self._solve_with_care()
        return outcome, np.negative(self._highs.getSolution().row_dual)

    def _solve_with_care(self) -> Outcome:
        """Starts afresh with HiGHS' own safeguards."""
        for strategy in (_DUAL_SIMPLEX, _PRIMAL_SIMPLEX):
            self._highs.resetOptions()
            _configure(self._highs, {"output_flag": False, "solver": "simplex", "simplex_strategy": strategy})
            self._highs.clearSolver()
            outcome = _OUTCOME_OF_DUAL.get(run(self._highs))
            _configure(self._highs, _OPTIONS)
            if outcome:
                return outcome
        return Outcome.SOLVER_FAILED


def run(highs: Highs) -> HighsModelStatus:
    """Solve on this thread alone, and leave HiGHS' scheduler as it was.

    The first solve fixes the scheduler's number of threads, and HiGHS refuses any later one that asks for another.
    """
    highs.setOptionValue("threads", 1)
    if highs.run() == HighsStatus.kError:  # the caller's own programs have fixed another number
        highs.setOptionValue("threads", 0)
        highs.run()
    else:
        Highs.resetGlobalScheduler(False)
    return highs.getModelStatus()


def _thread_highs() -> Highs:
    if not hasattr(_local, "highs"):
        _local.highs = Highs()
        _local.highs.disableCallbacks()  # they would take the GIL inside a solve
        _configure(_local.highs, _OPTIONS)
    return _local.highs


def _configure(highs: Highs, options: dict[str, bool | int | float | str]) -> None:
    for name, value in options.items():
        highs.setOptionValue(name, value)


def _pattern(hinges: Hinges) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """Where each column of the dual starts, and the row of each of its entries."""
    small = hinges.rows.size < 10_000
    starts, variables = (_dense_pattern if small else _dense_pattern.__wrapped__)(*hinges.rows.shape)
    return starts, variables if hinges.variables is None else hinges.variables.astype(np.int32).ravel()


@lru_cache(maxsize=256)
def _dense_pattern(count: int, width: int) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    return np.arange(0, count * width, width, dtype=np.int32), np.tile(np.arange(width, dtype=np.int32), count)
