"""The one place that calls HiGHS.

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
from highspy import HighsModelStatus, HighsStatus
from highspy._core import _Highs  # highspy.Highs adds Python callbacks, which take the GIL inside a solve
from numpy.typing import NDArray

from lpf_core.arrays import Floats, Ints
from lpf_core.lp.program import Outcome

_OPTIONS: dict[str, bool | int | float | str] = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "threads": 1,
    "simplex_scale_strategy": 0,  # the caller has scaled
    "small_matrix_value": 1e-12,
}
_OUTCOME_OF_DUAL = {
    HighsModelStatus.kOptimal: Outcome.OPTIMAL,
    HighsModelStatus.kUnbounded: Outcome.INFEASIBLE,
    HighsModelStatus.kInfeasible: Outcome.UNBOUNDED,
}
_NO_VALUES, _NO_INDICES = np.zeros(0), np.zeros(1, dtype=np.int32)
_COLUMN_WISE, _MINIMISE = 1, 1
_local = threading.local()


@dataclass(frozen=True)
class Hinges:
    """Terms max(low * r, high * r). Entry [i, j] of `rows` belongs to variable `variables[i, j]`, or else to j."""

    rows: Floats
    target: Floats
    low: Floats
    high: Floats
    variables: Ints | None = None

    def __len__(self) -> int:
        return len(self.target)

    def take(self, chosen: Ints | slice) -> "Hinges":
        variables = None if self.variables is None else self.variables[chosen]
        return Hinges(self.rows[chosen], self.target[chosen], self.low[chosen], self.high[chosen], variables)

    def residuals(self, z: Floats) -> Floats:
        if self.variables is None:
            return self.target - self.rows @ z[: self.rows.shape[1]]
        return self.target - (self.rows * z[self.variables]).sum(1)


class Dual:
    """A program in this thread's HiGHS, which keeps its basis as hinges come and go. A new one ends the last."""

    def __init__(self, costs: Floats) -> None:
        self._highs = _thread_highs()
        self._size = 0
        self._refused = False
        self._note(
            self._highs.passModel(
                *(0, len(costs), 0, _COLUMN_WISE, _MINIMISE, 0.0, _NO_VALUES, _NO_VALUES, _NO_VALUES, costs, costs),
                *(_NO_INDICES, _NO_INDICES, _NO_VALUES, _NO_INDICES),
            )
        )

    def add(self, hinges: Hinges) -> range:
        count, width = hinges.rows.shape
        starts, variables = _dense_pattern(count, width)
        if hinges.variables is not None:
            variables = hinges.variables.astype(np.int32).ravel()
        costs, entries = -hinges.target, hinges.rows.ravel()
        self._note(
            self._highs.addCols(count, costs, hinges.low, hinges.high, count * width, starts, variables, entries)
        )
        self._size += count
        return range(self._size - count, self._size)

    def drop(self, added: range) -> None:
        zeros = np.zeros(len(added))
        self._note(self._highs.changeColsBounds(len(added), np.array(added, dtype=np.int32), zeros, zeros))

    def solve(self) -> tuple[Outcome, Floats]:
        if self._refused:
            return Outcome.SOLVER_FAILED, _NO_VALUES
        highs = self._highs
        if highs.run() == HighsStatus.kError and highs.getModelStatus() == HighsModelStatus.kNotset:
            highs.setOptionValue("threads", 0)  # other code on this thread has started HiGHS with more threads
            highs.run()
        outcome = _OUTCOME_OF_DUAL.get(highs.getModelStatus(), Outcome.SOLVER_FAILED)
        return outcome, -np.array(highs.getSolution().row_dual)

    def _note(self, status: HighsStatus) -> None:
        self._refused |= status == HighsStatus.kError


def _thread_highs() -> _Highs:
    if not hasattr(_local, "highs"):
        _local.highs = _Highs()
        for name, value in _OPTIONS.items():
            _local.highs.setOptionValue(name, value)
    return _local.highs


@lru_cache(maxsize=256)
def _small_pattern(count: int, width: int) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    return np.arange(0, count * width, width, dtype=np.int32), np.tile(np.arange(width, dtype=np.int32), count)


def _dense_pattern(count: int, width: int) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    return (_small_pattern if count * width < 10_000 else _small_pattern.__wrapped__)(count, width)
