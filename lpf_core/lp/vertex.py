"""One step of the dual simplex method on a dense program of hinges, as `highs.py` states it.

At a vertex, as many hinges as there are variables sit at their kink: the basis. Every other hinge has the slope of its
side as its multiplier, and the basis must balance the rest. A basic hinge that cannot do so within its slopes leaves.
The point moves along the edge that opens, past kink after kink, until the objective stops falling, and the hinge met
there enters. This is Barrodale and Roberts' method for least absolute deviations, with steepest-edge pricing.
"""

from typing import NamedTuple

import numpy as np

from lpf_core.numeric.arrays import Floats, Ints
from lpf_core.numeric.compiled import kernel

# Rows of `Vertex.terms`. SIDE is the sign of the residual, and 0 in the basis.
TARGET, LOW, HIGH, LAST_STAGE, SIDE, RESIDUAL, TERMS = range(7)
# Rows of `Vertex.scratch`. A rate is how fast a residual falls along the edge.
RATES, _DISTANCES, SCRATCH = range(3)
NO_HINGE = -1  # a place in the basis that only holds a variable where it started, and can balance nothing

MOVED, BALANCED, ENDLESS = range(3)

TOLERANCE = 1e-7  # of a multiplier, as in HiGHS
_LEAST_PIVOT = 1e-9

Count = int | np.int64

inner = kernel(_nrt=False, fastmath={"reassoc", "nsz", "contract"}, no_cpython_wrapper=True)


class Vertex(NamedTuple):
    """The hinges of a program, a column each, and the point that the method has reached."""

    columns: Floats  # [variable, hinge]
    terms: Floats  # [term, hinge]
    basis: Ints
    edges: Floats  # [place in the basis, variable]: the move that lowers that hinge's residual by 1, and no other's
    z: Floats
    gradient: Floats  # of the costs and the hinges outside the basis
    scratch: Floats  # [row, hinge]


@inner
def dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@inner
def add_multiple(total: Floats, factor: float, values: Floats) -> None:
    for i in range(len(total)):
        total[i] += factor * values[i]


@inner
def _steepest_edge(vertex: Vertex) -> tuple[int, float]:
    """The place in the basis whose edge falls most steeply, and by how much its multiplier passes its slopes."""
    found = -1
    found_excess = 0.0
    steepest = 0.0
    for place in range(len(vertex.basis)):
        hinge = vertex.basis[place]
        edge = vertex.edges[place]
        excess = dot(edge, vertex.gradient)
        if hinge != NO_HINGE:
            excess -= min(max(excess, vertex.terms[LOW, hinge]), vertex.terms[HIGH, hinge])
        if abs(excess) > TOLERANCE:
            steepness = excess * excess / dot(edge, edge)
            if steepness > steepest:
                found = place
                found_excess = excess
                steepest = steepness
    return found, found_excess


@inner
def _change_side(vertex: Vertex, hinge: int, side: float) -> None:
    terms = vertex.terms
    change = multiplier(terms, hinge, side) - multiplier(terms, hinge, terms[SIDE, hinge])
    terms[SIDE, hinge] = side
    for variable in range(len(vertex.z)):
        vertex.gradient[variable] -= change * vertex.columns[variable, hinge]


@inner
def multiplier(terms: Floats, hinge: int, side: float) -> float:
    return max(side, 0.0) * terms[HIGH, hinge] - min(side, 0.0) * terms[LOW, hinge]


@inner
def _nearest(distances: Floats) -> int:
    """The first of the least. Numbers of zero or more are in the order of their bits, which vector code can compare."""
    bits = distances.view(np.int64)
    least = bits[0]
    for i in range(len(bits)):
        least = min(least, bits[i])
    found = 0
    while bits[found] != least:
        found += 1
    return found


@inner
def _line_search(vertex: Vertex, count: Count, descent: float) -> int:
    """The hinge at whose kink the objective stops falling, or NO_HINGE. Those before it change sides."""
    terms = vertex.terms
    rates = vertex.scratch[RATES]
    distances = vertex.scratch[_DISTANCES, :count]
    for hinge in range(count):
        side = terms[SIDE, hinge]
        approach = rates[hinge] * side
        distance = abs(max(terms[RESIDUAL, hinge] * side, 0.0) / approach)
        distances[hinge] = distance if approach > _LEAST_PIVOT else np.inf
    while count:
        hinge = _nearest(distances)
        if distances[hinge] == np.inf:
            break
        descent -= abs(rates[hinge]) * (terms[HIGH, hinge] - terms[LOW, hinge])
        if descent <= 0:
            return hinge
        _change_side(vertex, hinge, -terms[SIDE, hinge])
        distances[hinge] = np.inf
    return NO_HINGE


@inner
def _exchange(vertex: Vertex, place: int, hinge: int) -> None:
    """Puts the hinge at this place of the basis, and turns the edges so that they keep it at its kink."""
    row = vertex.scratch[_DISTANCES, : len(vertex.z)]
    for variable in range(len(row)):
        row[variable] = vertex.columns[variable, hinge]
    edge = vertex.edges[place]
    inverse = 1 / dot(edge, row)
    for variable in range(len(edge)):
        edge[variable] *= inverse
    for other in range(len(edge)):
        if other != place:
            add_multiple(vertex.edges[other], -dot(vertex.edges[other], row), edge)
    vertex.basis[place] = hinge


@inner
def pivot(vertex: Vertex, count: Count) -> int:
    """Moves to a better vertex, with the first `count` hinges. After ENDLESS the sides and the gradient are stale."""
    place, excess = _steepest_edge(vertex)
    if place < 0:
        return BALANCED
    side = 1.0 if excess > 0 else -1.0
    edge = vertex.edges[place]
    rates = vertex.scratch[RATES, :count]
    rates[:] = 0.0
    for variable in range(len(edge)):
        if edge[variable] != 0:
            add_multiple(rates, -side * edge[variable], vertex.columns[variable])
    entering = _line_search(vertex, count, abs(excess))
    if entering == NO_HINGE:
        return ENDLESS
    step = vertex.terms[RESIDUAL, entering] / rates[entering]
    add_multiple(vertex.terms[RESIDUAL, :count], -step, rates)
    add_multiple(vertex.z, -side * step, edge)
    if vertex.basis[place] != NO_HINGE:
        _change_side(vertex, vertex.basis[place], side)
    _change_side(vertex, entering, 0.0)
    _exchange(vertex, place, entering)
    return MOVED
