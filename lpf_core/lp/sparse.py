"""Programs that do not fit the dense engine: large sparse linear ones, mixed-integer ones, and small quadratic ones."""

from dataclasses import dataclass

import numpy as np
from highspy import Highs, HighsModelStatus
from scipy import sparse

from lpf_core.lp.highs import COLUMN_WISE, MINIMISE, run
from lpf_core.numeric.arrays import Bools, Floats

_TRIANGULAR = 1
_FEASIBLE = 2
# On the programs of the orders, these take most of the time and find nothing that branching does not.
_NOT_FOR_A_KNAPSACK = (
    "mip_allow_restart",
    "mip_detect_symmetry",
    "mip_heuristic_run_feasibility_jump",
    "mip_heuristic_run_rens",
    "mip_heuristic_run_rins",
    "mip_heuristic_run_root_reduced_cost",
)
_MOST_QUADRATIC_ITERATIONS = 1_000


@dataclass(frozen=True)
class Optimum:
    """The variables' values, and what a unit more of each row would add to the cost."""

    values: Floats
    prices: Floats


@dataclass(frozen=True)
class BestFound:
    """The best values that a search found, if any, and whether it came to its end."""

    values: Floats | None
    has_finished: bool


def solve_sparse(
    costs: Floats, upper: Floats, matrix: sparse.sparray, row_low: Floats, row_high: Floats
) -> Optimum | None:
    """Minimise costs @ x over 0 <= x <= upper and row_low <= matrix @ x <= row_high; None where no x will do."""
    highs = _model(costs, np.zeros(len(costs)), upper, matrix, row_low, row_high, None)
    highs.setOptionValue("presolve", "off")
    highs.setOptionValue("primal_feasibility_tolerance", 1e-9)
    return _optimum(highs)


def solve_whole(
    costs: Floats,
    upper: Floats,
    matrix: sparse.sparray,
    row_low: Floats,
    row_high: Floats,
    whole: Bools,
    seconds: float,
    gap: float,
) -> BestFound:
    """The same with some x whole, to within a `gap` of the least cost or for so many seconds."""
    highs = _model(costs, np.zeros(len(costs)), upper, matrix, row_low, row_high, whole)
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.setOptionValue("mip_abs_gap", float(gap))
    highs.setOptionValue("mip_feasibility_tolerance", 1e-9)
    for option in _NOT_FOR_A_KNAPSACK:
        highs.setOptionValue(option, False)
    highs.setOptionValue("time_limit", float(seconds))
    status = run(highs)
    has_values = highs.getInfo().primal_solution_status == _FEASIBLE
    has_finished = status in (HighsModelStatus.kOptimal, HighsModelStatus.kInfeasible)
    return BestFound(np.array(highs.getSolution().col_value) if has_values else None, has_finished)


def solve_quadratic(
    hessian: Floats, linear: Floats, low: Floats, high: Floats, total: float | None = None
) -> Floats | None:
    """Minimise x @ hessian @ x / 2 + linear @ x within bounds and, if it is given, with this total."""
    count = len(linear)
    sums = np.full(int(total is not None), total, dtype=np.float64)
    highs = _model(linear, low, high, sparse.csc_array(np.ones((len(sums), count))), sums, sums, None)
    columns, rows = np.triu_indices(count)
    starts = np.searchsorted(columns, np.arange(count + 1)).astype(np.int32)
    highs.passHessian(count, len(rows), _TRIANGULAR, starts, rows.astype(np.int32), hessian[rows, columns])
    highs.setOptionValue("qp_iteration_limit", _MOST_QUADRATIC_ITERATIONS)
    found = _optimum(highs)
    return None if found is None else found.values.clip(low, high)


def _model(
    costs: Floats,
    low: Floats,
    high: Floats,
    matrix: sparse.sparray,
    row_low: Floats,
    row_high: Floats,
    whole: Bools | None,
) -> Highs:
    highs = Highs()
    columns = sparse.csc_array(matrix)
    highs.disableCallbacks()
    highs.setOptionValue("output_flag", False)
    kinds = np.zeros(len(costs), dtype=np.int32) if whole is None else whole.astype(np.int32)
    highs.passModel(
        len(costs), len(row_low), columns.nnz, COLUMN_WISE, MINIMISE, 0.0, costs, low, high, row_low, row_high,
        columns.indptr[:-1].astype(np.int32), columns.indices.astype(np.int32), columns.data, kinds,
    )  # fmt: skip
    return highs


def _optimum(highs: Highs) -> Optimum | None:
    if run(highs) != HighsModelStatus.kOptimal:
        return None
    solution = highs.getSolution()
    return Optimum(np.array(solution.col_value), np.array(solution.row_dual))
