"""Spreading overrides over the series, in one period.

    minimise  sum of change^2 / forecast   such that   each override's series add up to its target

A change is then in proportion to the forecast, for all series that lie under the same overrides. Those form a cell,
and the program has a variable for each cell. Series with a forecast of zero move only where no others can.
"""

import numpy as np
from scipy import sparse

from lpf_core.lp.sparse import solve_sparse
from lpf_core.numeric.arrays import Bools, Floats, Ints
from lpf_core.reconcile.goal_program import least_changes

_TOLERANCE = 1e-7  # of the targets


def contradiction(members: sparse.csr_array, targets: Floats, floored: Bools) -> Ints:
    """Overrides that cannot all hold; none where they can. They are those whose constraints have a price."""
    if not len(targets):
        return np.zeros(0, dtype=np.int64)
    rows, firsts = _cells(members, floored)[:2]
    slack = sparse.eye_array(len(targets))
    unit = np.abs(targets).max() or 1.0
    matrix = sparse.hstack([rows, -rows[:, ~floored[firsts]], slack, -slack])
    costs = np.r_[np.zeros(matrix.shape[1] - 2 * len(targets)), np.ones(2 * len(targets))]
    found = solve_sparse(costs, np.full(len(costs), np.inf), matrix, targets / unit, targets / unit)
    assert found is not None
    misses = found.values[-2 * len(targets) :].reshape(2, -1).sum(axis=0) > _TOLERANCE
    if not misses.any():
        return np.zeros(0, dtype=np.int64)
    priced = np.flatnonzero((np.abs(found.prices) > _TOLERANCE) | misses)
    labels = sparse.csgraph.connected_components(rows[priced] @ rows[priced].T, directed=False)[1]
    return priced[labels == labels[misses[priced].argmax()]]


def spread(members: sparse.csr_array, targets: Floats, forecasts: Floats, floored: Bools) -> Floats:
    """The forecasts under overrides that do not contradict each other."""
    rows, firsts, cell_of, touched = _cells(members, 2 * floored + (forecasts == 0))
    counts = np.bincount(cell_of)
    sums = np.bincount(cell_of, forecasts[touched])
    sizes = np.bincount(cell_of, np.abs(forecasts[touched])).astype(np.float64)
    down = np.where(floored[firsts], sums, np.inf)
    gaps = targets - rows @ sums
    changes = np.zeros(len(sums))
    if (idle := sizes == 0).any() and gaps.any():
        matrix = sparse.hstack([rows, -rows])
        unit = np.abs(gaps).max()
        found = solve_sparse(
            np.tile(1.0 * idle, 2), np.r_[np.full(len(down), np.inf), down / unit], matrix, gaps / unit, gaps / unit
        )
        assert found is not None
        changes = np.subtract(*found.values.reshape(2, -1)) * idle * unit
    changes += _proportional(rows, gaps - rows @ changes, sizes, down, np.abs(targets).max() + sizes.max())
    shares = np.where(idle[cell_of], 1 / counts[cell_of], np.abs(forecasts[touched]) / (sizes + idle)[cell_of])
    spread = forecasts.copy()
    spread[touched] += changes[cell_of] * shares
    return np.where(floored, spread.clip(0), spread)


def _proportional(rows: sparse.csr_array, gaps: Floats, sizes: Floats, down: Floats, scale: float) -> Floats:
    """The cells' changes: by the program's closed form or, where that would cross a floor, by the goal program."""
    from scipy.sparse.linalg import splu  # slow to import

    system = rows @ sparse.diags_array(sizes) @ rows.T
    # Overrides may repeat each other. A slight ridge allows for that, and refining takes it out again.
    solver = splu((system + sparse.diags_array(1e-9 * system.diagonal() + 1e-30 * scale + 1e-200)).tocsc())
    changes = np.zeros(len(sizes))
    for _ in range(4):
        changes = changes + sizes * (rows.T @ solver.solve((gaps - rows @ changes) * (system.diagonal() > 0)))
    if (changes >= -down - 1e-12 * scale).all():
        return changes
    widths = np.r_[np.zeros(len(gaps)), sizes]
    found = least_changes(rows, gaps, widths, np.ones(len(widths)), down, np.full(len(down), np.inf))
    return changes if found is None else found


def _cells(members: sparse.csr_array, kinds: Ints | Bools) -> tuple[sparse.csr_array, Ints, Ints, Ints]:
    """The overrides by [override, cell], a series of each cell, the cell of each touched series, and those series."""
    by_series = members.tocsc()
    touched = np.flatnonzero(np.diff(by_series.indptr))
    # A sum of random words tells the sets of overrides apart, but for a chance of one in 2^64.
    words = np.random.default_rng(0).integers(0, 2**64, members.shape[0] + 1, dtype=np.uint64)
    sums = np.add.reduceat(words[by_series.indices], by_series.indptr[touched])
    sums += words[-1] * kinds[touched].astype(np.uint64)
    _, firsts, cell_of = np.unique(sums, return_index=True, return_inverse=True)
    cell_of = np.argsort(np.argsort(firsts))[cell_of]
    firsts = touched[np.sort(firsts)]
    return by_series[:, firsts].tocsr(), firsts, cell_of, touched
