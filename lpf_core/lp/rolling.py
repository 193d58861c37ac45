"""Dual simplex pivots on a small dense basis, for where a call of HiGHS costs more than the pivots that it makes.

They find the vertex that HiGHS then proves optimal for a first origin, and they carry its basis to the origins that
follow. Each result is checked against the conditions for an optimum; the first that fails goes back to HiGHS.
"""

import numpy as np

from lpf_core.arrays import Floats, Ints
from lpf_core.compiled import kernel
from lpf_core.lp.highs import Hinges

_TOLERANCE = 1e-7
_NUDGE = 1e-10  # breaks ties between hinges, which could make the pivots cycle
_STEEPEST = 1e6  # stands for the infinite slope of a constraint


def vertex(hinges: Hinges, costs: Floats) -> Floats | None:
    """The optimum, reached from z = 0, unless the pivots lose their way."""
    spans = np.empty((2, len(hinges)), dtype=np.int64)
    spans[0], spans[1] = 1, 2
    found = roll(hinges, spans, costs, np.zeros(len(costs)), 2)
    return found[0] if len(found) else None


def roll(hinges: Hinges, spans: Ints, costs: Floats, z: Floats, stages: int) -> Floats:
    """From `z`, the optimum of stage 0, the optima of stages 1, 2, ... as far as they could be proved.

    Hinge h counts in the stages from spans[0, h] up to, and not including, spans[1, h].
    """
    count, width = hinges.rows.shape
    optima = np.empty((stages, width))
    optima[0] = z
    basis, inverse = np.empty(width, dtype=np.int64), np.zeros((width, width))
    per_hinge, per_variable = np.zeros((7, count)), np.zeros((3, width))
    columns = np.ascontiguousarray(hinges.rows.T)
    given = np.array([hinges.target, hinges.low, hinges.high])
    return optima[1 : _roll(columns, given, spans, costs, optima, basis, inverse, per_hinge, per_variable)]


@kernel
def _roll(
    columns: Floats, given: Floats, spans: Ints, costs: Floats, optima: Floats,
    basis: Ints, inverse: Floats, per_hinge: Floats, per_variable: Floats,
) -> int:  # fmt: skip
    """`inverse[k]` is the move of z that lowers the residual of basic hinge k by 1 and no other. A basis entry of
    -1 is a placeholder that holds z in one direction until a hinge takes its place."""
    width, count = columns.shape
    low, high, slopes, residuals = per_hinge[0], per_hinge[1], per_hinge[2], per_hinge[3]
    rates, reach, nudged = per_hinge[4], per_hinge[5], per_hinge[6]
    z, gradient, weights = per_variable[0], per_variable[1], per_variable[2]
    for j in range(width):
        z[j], basis[j], inverse[j, j] = optima[0, j], -1, 1.0
    _along(columns, z, rates)
    for h in range(count):
        nudged[h] = given[0, h] + _NUDGE * (h * 0.6180339887 % 1.0)
        if spans[0, h] == 0 and abs(given[0, h] - rates[h]) < _TOLERANCE:
            _enter(columns, h, -1 - h, basis, inverse, weights)  # not a literal, which would compile a second copy

    for stage in range(1, len(optima)):
        _settle(columns, nudged, basis, inverse, z, residuals)
        for h in range(count):
            live = spans[0, h] <= stage < spans[1, h]
            low[h] = max(given[1, h], -_STEEPEST) if live else 0.0
            high[h] = min(given[2, h], _STEEPEST) if live else 0.0
            slopes[h] = high[h] if residuals[h] > 0 else low[h]
        for _ in range(40 + 8 * width):
            leaving, excess = _price(columns, costs, low, high, slopes, basis, inverse, gradient)
            if leaving < 0:
                break
            entering = _cross(columns, basis, inverse, leaving, excess, low, high, slopes, residuals, rates, reach)
            if entering < 0:
                return stage
            _enter(columns, entering, leaving, basis, inverse, weights)

        _settle(columns, given[0], basis, inverse, z, residuals)
        for h in range(count):
            if low[h] < high[h]:
                within = low[h] - _TOLERANCE <= slopes[h] <= high[h] + _TOLERANCE and abs(slopes[h]) < _STEEPEST / 2
                on_side = abs(residuals[h]) < _TOLERANCE or slopes[h] == (high[h] if residuals[h] > 0 else low[h])
                if not (within and on_side):
                    return stage
            else:
                slopes[h] = low[h]
        for j in range(width):
            if not abs(costs[j] - _dot(columns[j], slopes)) < 10 * _TOLERANCE:
                return stage
            optima[stage, j] = z[j]
    return len(optima)


@kernel(fastmath={"reassoc", "contract"})
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total


@kernel
def _along(columns: Floats, move: Floats, out: Floats) -> None:
    for h in range(len(out)):
        out[h] = 0.0
    for j in range(len(move)):
        for h in range(len(out)):
            out[h] += move[j] * columns[j, h]


@kernel
def _settle(columns: Floats, target: Floats, basis: Ints, inverse: Floats, z: Floats, residuals: Floats) -> None:
    """Moves z to the vertex of the basis."""
    for k in range(len(basis)):
        if basis[k] >= 0:
            off = target[basis[k]]
            for j in range(len(z)):
                off -= columns[j, basis[k]] * z[j]
            for j in range(len(z)):
                z[j] += off * inverse[k, j]
    _along(columns, z, residuals)
    for h in range(len(target)):
        residuals[h] = target[h] - residuals[h]


@kernel
def _price(
    columns: Floats, costs: Floats, low: Floats, high: Floats, slopes: Floats,
    basis: Ints, inverse: Floats, gradient: Floats,
) -> tuple[int, float]:  # fmt: skip
    """Solves for the slopes of the basic hinges. Returns the one steepest out of its bounds, and by how much."""
    for k in range(len(basis)):
        if basis[k] >= 0:
            slopes[basis[k]] = 0.0
    for j in range(len(costs)):
        gradient[j] = costs[j] - _dot(columns[j], slopes)
    leaving, excess, steepest = -1, 0.0, 0.0
    for k in range(len(basis)):
        beyond, h = _dot(inverse[k], gradient), basis[k]
        if h >= 0:
            slopes[h] = beyond
            beyond -= min(max(beyond, low[h]), high[h])
        if abs(beyond) > 0.1 * _TOLERANCE:
            steepness = beyond * beyond / _dot(inverse[k], inverse[k])
            if steepness > steepest:
                leaving, excess, steepest = k, beyond, steepness
    return leaving, excess


@kernel
def _cross(
    columns: Floats, basis: Ints, inverse: Floats, leaving: int, excess: float,
    low: Floats, high: Floats, slopes: Floats, residuals: Floats, rates: Floats, reach: Floats,
) -> int:  # fmt: skip
    """Walks along the edge that frees a hinge, over kinks while the objective falls. Returns the kink that stops it."""
    _along(columns, inverse[leaving], rates)
    sign = -1.0 if excess > 0 else 1.0
    for h in range(len(rates)):
        rate = sign * rates[h]
        nearing = (rate > 1e-9 and slopes[h] > low[h]) or (rate < -1e-9 and slopes[h] < high[h])
        reach[h] = residuals[h] / rate if nearing else np.inf
    for k in range(len(basis)):
        if basis[k] >= 0:
            reach[basis[k]] = np.inf
    if basis[leaving] >= 0:
        slopes[basis[leaving]] = high[basis[leaving]] if excess > 0 else low[basis[leaving]]
    descent = abs(excess)
    while True:
        nearest, distance = -1, np.inf
        for h in range(len(reach)):
            if reach[h] < distance:
                nearest, distance = h, reach[h]
        if nearest < 0:
            return nearest
        descent -= (high[nearest] - low[nearest]) * abs(rates[nearest])
        if descent <= 1e-11:
            for h in range(len(rates)):
                residuals[h] -= distance * sign * rates[h]
            return nearest
        slopes[nearest] = low[nearest] if slopes[nearest] > low[nearest] else high[nearest]
        reach[nearest] = np.inf


@kernel
def _enter(columns: Floats, hinge: int, place: int, basis: Ints, inverse: Floats, weights: Floats) -> None:
    """Puts a hinge into the basis at `place`; for a negative one, at the placeholder that suits it best, if any."""
    width, best, chosen = len(basis), 1e-6, place
    for k in range(width):
        weights[k] = 0.0
        for j in range(width):
            weights[k] += inverse[k, j] * columns[j, hinge]
        if place < 0 and basis[k] < 0 and abs(weights[k]) > best:
            best, chosen = abs(weights[k]), k
    if chosen < 0:
        return
    basis[chosen] = hinge
    for j in range(width):
        inverse[chosen, j] /= weights[chosen]
    for k in range(width):
        if k != chosen:
            for j in range(width):
                inverse[k, j] -= weights[k] * inverse[chosen, j]
