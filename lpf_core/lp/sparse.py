"""Programs that do not fit the dense engine: large sparse linear ones, and small quadratic ones."""

from dataclasses import dataclass

import numpy as np
from highspy import Highs, HighsModelStatus
from scipy import sparse

from lpf_core.lp.highs import run
from lpf_core.numeric.arrays import Bools, Floats

_COLUMN_WISE = 1
_MINIMISE = 1
_TRIANGULAR = 1
_MOST_QUADRATIC_ITERATIONS = 1_000


@dataclass(frozen=True)
class Optimum:
    """The variables' values, and what a unit more of each row would add to the cost."""

    values: Floats
    prices: Floats


def solve_sparse(
    costs: Floats, upper: Floats, matrix: sparse.sparray, row_low: Floats, row_high: Floats, whole: Bools | None = None
) -> Optimum | None:
    """Minimise costs @ x over 0 <= x <= upper and row_low <= matrix @ x <= row_high; None where no x will do."""
    highs = _model(costs, np.zeros(len(costs)), upper, matrix, row_low, row_high, whole)
    if whole is None:
        highs.setOptionValue("presolve", "off")
        highs.setOptionValue("primal_feasibility_tolerance", 1e-9)
    else:
        highs.setOptionValue("mip_rel_gap", 1e-6)
    return _optimum(highs)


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
        len(costs), len(row_low), columns.nnz, _COLUMN_WISE, _MINIMISE, 0.0, costs, low, high, row_low, row_high,
        columns.indptr[:-1].astype(np.int32), columns.indices.astype(np.int32), columns.data, kinds,
    )  # fmt: skip
    return highs


def _optimum(highs: Highs) -> Optimum | None:
    if run(highs) != HighsModelStatus.kOptimal:
        return None
    solution = highs.getSolution()
    return Optimum(np.array(solution.col_value), np.array(solution.row_dual))
