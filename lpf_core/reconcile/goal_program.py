"""The goal program: the least change to forecasts that leaves the sums exact and nothing under its floor.

    minimise    sum over nodes of cost(change / width) * width^2 / variance
    such that   sum of the changes of a group's series - the group's change = its gap
                change >= -room, for each series

The cost is convex with three slopes, like a square: with one slope, a few nodes would take the whole gap.
"""

import numpy as np
from scipy import sparse

from lpf_core.lp.sparse import solve_sparse
from lpf_core.numeric.arrays import Floats

_KNOTS = np.array([0.0, 0.03, 0.3, np.inf])  # in widths
_SLOPES = np.array([0.03, 0.33, 2.0])  # those of the square's chords between them


def least_changes(
    matrix: sparse.csr_array, gaps: Floats, widths: Floats, prices: Floats, down: Floats, up: Floats
) -> Floats | None:
    """The series' changes, or None where there are none that will do.

    `widths` and `prices` (width over variance) are by node, the groups first. A node of no width cannot move.
    `down` and `up` say how far each series may.
    """
    count = matrix.shape[0]
    unit = np.abs(gaps).max()
    nodes = np.flatnonzero(widths > 0)
    rooms = np.array([np.r_[np.full(count, np.inf), each][nodes] for each in (up, down)])
    lengths = np.diff(np.minimum(_KNOTS[:, None] * widths[nodes], rooms[:, None]), axis=1)
    sides, pieces, places = np.nonzero(lengths > 0)
    signs = 1.0 - 2 * sides
    columns = nodes[places]
    rows = sparse.hstack([-sparse.eye_array(count), matrix], format="csc")[:, columns] @ sparse.diags_array(signs)
    costs = _SLOPES[pieces] * (prices[columns] / np.median(prices[nodes])).clip(1e-6, 1e6)
    found = solve_sparse(costs, lengths[sides, pieces, places] / unit, rows, gaps / unit, gaps / unit)
    return (
        None
        if found is None
        else np.bincount(columns, signs * found.values * unit, len(widths))[count:].astype(np.float64)
    )


def within_bounds(matrix: sparse.csr_array, forecasts: Floats, low: Floats, high: Floats, variances: Floats) -> Floats:
    """One period's forecasts of the series, brought within bounds with the least change to all nodes."""
    held = forecasts.clip(low, high)
    gaps = matrix @ (forecasts - held)
    widths = np.sqrt(variances)
    if not np.abs(gaps).max() > 1e-9 * np.abs(forecasts).max():
        return held
    free = held == forecasts
    widths[: matrix.shape[0]] = widths[: matrix.shape[0]] + 1e-9 * np.abs(gaps).max()
    down, up = (np.where(free, room, 0.0) for room in (held - low, high - held))
    changes = least_changes(matrix, gaps, widths, 1 / widths.clip(1e-150), down, up)
    return held if changes is None else (held + changes).clip(low, high)
