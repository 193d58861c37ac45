"""Dual simplex pivots on a small dense basis, for where a call of HiGHS costs more than the pivots that it makes.

They find the vertex that HiGHS then proves optimal for a first origin, and they carry its basis to the origins that
follow. Each result is checked against the conditions for an optimum; the first that fails goes back to HiGHS.
"""

from dataclasses import dataclass

import numpy as np

from lpf_core.lp.highs import Hinges
from lpf_core.numeric.arrays import Floats, Ints
from lpf_core.numeric.compiled import kernel

_TOLERANCE = 1e-7
_NUDGE = 1e-10  # breaks ties between hinges, which could make the pivots cycle
_STEEPEST = 1e6  # stands for the infinite slope of a constraint


@dataclass(frozen=True)
class Rolled:
    """The optima of the leading stages, as far as they could be proved. At the first of them, the `basis` hinges
    are at their kinks and all the others add up to the linear `costs`."""

    optima: Floats
    basis: Ints
    costs: Floats


def roll(hinges: Hinges, spans: Ints, costs: Floats, start: Floats, stages: int) -> Rolled:
    """Hinge h counts in the stages from spans[0, h] up to, and not including, spans[1, h].

    Hinges come in the order of their arrival, and a stage reads none that is yet to come. So not even its rounding
    depends on whether there are later stages.
    """
    count, width = hinges.rows.shape
    optima, bases, inverse = np.empty((stages, width)), np.empty((2, width), dtype=np.int64), np.zeros((width, width))
    per_hinge, per_variable = np.empty((10, count)), np.empty((4, width))
    per_hinge[0], per_hinge[1], per_hinge[2], per_variable[0] = hinges.target, hinges.low, hinges.high, start
    proved = _roll(hinges.rows.T.copy(), spans, costs, optima, bases, inverse, per_hinge, per_variable)
    return Rolled(optima[:proved], bases[1], per_variable[3])


@kernel
def _roll(
    columns: Floats, spans: Ints, costs: Floats, optima: Floats,
    bases: Ints, inverse: Floats, per_hinge: Floats, per_variable: Floats,
) -> int:  # fmt: skip
    """`inverse[k]` is the move of z that lowers the residual of basic hinge k by 1 and no other. A basis entry of
    -1 is a placeholder that holds z in one direction until a hinge takes its place."""
    width, count = columns.shape[0], 0
    z, gradient, weights, first_costs = per_variable[0], per_variable[1], per_variable[2], per_variable[3]
    basis, first_basis = bases[0], bases[1]
    for j in range(width):
        basis[j], inverse[j, j] = -1, 1.0

    for stage in range(len(optima)):
        while count < columns.shape[1] and spans[0, count] <= stage:
            count += 1
        target, lowest, highest = per_hinge[0][:count], per_hinge[1][:count], per_hinge[2][:count]
        low, high, slopes, nudged = (
            per_hinge[3][:count],
            per_hinge[4][:count],
            per_hinge[5][:count],
            per_hinge[6][:count],
        )
        residuals, rates, reach = per_hinge[7][:count], per_hinge[8][:count], per_hinge[9][:count]
        _along(columns, z, rates)
        for h in range(count):
            nudged[h] = target[h] + _NUDGE * (h * 0.6180339887 % 1.0)
            if stage == 0 and abs(target[h] - rates[h]) < _TOLERANCE:
                _enter(columns, h, -1 - h, basis, inverse, weights)  # a literal place would compile a second copy
        _settle(columns, nudged, basis, inverse, z, residuals)
        for h in range(count):
            live = stage < spans[1, h]
            low[h] = max(lowest[h], -_STEEPEST) if live else 0.0
            high[h] = min(highest[h], _STEEPEST) if live else 0.0
            slopes[h] = high[h] if residuals[h] > 0 else low[h]
        for _ in range(40 + 8 * width):
            leaving, excess = _price(columns, costs, low, high, slopes, basis, inverse, gradient)
            if leaving < 0:
                break
            entering = _cross(columns, basis, inverse, leaving, excess, low, high, slopes, residuals, rates, reach)
            if entering < 0:
                return stage
            _enter(columns, entering, leaving, basis, inverse, weights)

        _settle(columns, target, basis, inverse, z, residuals)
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
            if stage == 0:
                first_basis[j], first_costs[j] = basis[j], gradient[j]
    return len(optima)


@kernel(fastmath={"reassoc", "contract"})
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for i in range(len(second)):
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
