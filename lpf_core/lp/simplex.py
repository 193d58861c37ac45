"""A compiled simplex method for dense programs of hinges, of which a run solves many thousands.

A call of HiGHS costs more than such a program's arithmetic. This method gives an optimum only where it can prove one
from the program's own numbers. Every other verdict is left to HiGHS.

Hinges far from their kink wait as linear costs, as in `generation.py`. In the columns of a `Vertex` those at work come
first, then those that wait, then those of later stages. So no sum takes in a later stage, even as zeros.
"""

from dataclasses import dataclass

import numpy as np

from lpf_core.lp.highs import Hinges
from lpf_core.lp.vertex import (
    BALANCED,
    ENDLESS,
    HIGH,
    LAST_STAGE,
    LOW,
    MOVED,
    NO_HINGE,
    RATES,
    RESIDUAL,
    SCRATCH,
    SIDE,
    TARGET,
    TERMS,
    TOLERANCE,
    Count,
    Vertex,
    add_multiple,
    dot,
    inner,
    multiplier,
    pivot,
)
from lpf_core.numeric.arrays import Floats, Ints, for_kernel
from lpf_core.numeric.compiled import kernel

CROSSED = 1e-9  # how far a residual may lie on the wrong side of its kink

_STEEP = 1e6  # stands in for an infinite slope, and must not be needed at the optimum
_PERTURBATION = 1e-11  # moves kinks apart that meet in one point, where the method could go round in circles
_GOLDEN = (5**0.5 - 1) / 2
_PIVOTS_A_VARIABLE = 50  # in one round; ten times what most programs need
_MOST_ROUNDS = 20
_WIDENING = 3.0  # of the margin, where the hinges at work do not bound the objective


@dataclass(frozen=True)
class Stages:
    """The first and the last stage at which each hinge counts. Each stage starts from the optimum of the one before."""

    first: Ints
    last: Ints
    count: int

    @staticmethod
    def single(hinges: int) -> "Stages":
        zeros = np.zeros(hinges, dtype=np.int64)
        return Stages(zeros, zeros, 1)


def optima(costs: Floats, hinges: Hinges, stages: Stages, start: Floats, margin: float) -> Floats:
    """The optimum by [stage, variable], up to the first stage without a proven one.

    Only speed depends on `start`, and on the `margin` beyond which a residual lets its hinge wait.
    """
    found = np.empty((stages.count, len(costs)))
    found[0] = start
    terms = (for_kernel(hinges.target), for_kernel(hinges.low), for_kernel(hinges.high))
    return found[: _solve_stages(costs, for_kernel(hinges.rows.T), terms, stages.first, stages.last, margin, found)]


@inner
def _swap(table: Floats, one: int, other: Count) -> None:
    for row in range(len(table)):
        kept = table[row, one]
        table[row, one] = table[row, other]
        table[row, other] = kept


@inner
def _residual(vertex: Vertex, hinge: int) -> float:
    total = vertex.terms[TARGET, hinge]
    for variable in range(len(vertex.z)):
        total -= vertex.columns[variable, hinge] * vertex.z[variable]
    return total


@inner
def _recompute_residuals(vertex: Vertex, count: Count) -> None:
    """Puts the point back on the kinks of the basis, and takes rounding and perturbation out of the residuals."""
    for place in range(len(vertex.basis)):
        if vertex.basis[place] != NO_HINGE:
            add_multiple(vertex.z, _residual(vertex, vertex.basis[place]), vertex.edges[place])
    residuals = vertex.terms[RESIDUAL, :count]
    for hinge in range(count):
        residuals[hinge] = vertex.terms[TARGET, hinge]
    for variable in range(len(vertex.z)):
        add_multiple(residuals, -vertex.z[variable], vertex.columns[variable])


@inner
def _review(vertex: Vertex, working: Count, count: Count, margin: float) -> Count:
    """Turns each hinge to the side of its residual. Returns the number at work, with those near or past their kink."""
    terms = vertex.terms
    for hinge in range(count):
        residual = terms[RESIDUAL, hinge]
        side = terms[SIDE, hinge]
        if side == 0 and hinge < working:
            continue
        crossed = residual * side < -CROSSED
        if crossed or side == 0:
            side = 1.0 if residual > 0 else -1.0
        terms[SIDE, hinge] = side
        terms[RESIDUAL, hinge] = side * (
            max(residual * side, 0.0) + _PERTURBATION * (1 + hinge * _GOLDEN - int(hinge * _GOLDEN))
        )
        if hinge >= working and (crossed or abs(residual) < margin or _breaks_a_limit(terms, hinge)):
            if hinge > working:
                _swap(vertex.columns, hinge, working)
                _swap(terms, hinge, working)
            working += 1
    return working


@inner
def _breaks_a_limit(terms: Floats, hinge: int) -> bool:
    """Whether the hinge stands for a constraint or a peak, and the point lies beyond it."""
    slope = multiplier(terms, hinge, terms[SIDE, hinge])
    return abs(slope) >= _STEEP or (slope != 0 and terms[LOW, hinge] * terms[HIGH, hinge] == 0)


@inner
def _recompute_gradient(vertex: Vertex, costs: Floats, count: Count) -> None:
    multipliers = vertex.scratch[RATES, :count]
    for hinge in range(count):
        multipliers[hinge] = multiplier(vertex.terms, hinge, vertex.terms[SIDE, hinge])
    for variable in range(len(costs)):
        vertex.gradient[variable] = costs[variable] - dot(multipliers, vertex.columns[variable])


@inner
def _is_proven(vertex: Vertex, count: Count) -> bool:
    """Whether no constraint is broken, and the basis is at its kinks and balances the gradient."""
    terms = vertex.terms
    for hinge in range(count):
        if not abs(multiplier(terms, hinge, terms[SIDE, hinge])) < _STEEP:
            return False
    left = vertex.scratch[RATES, : len(vertex.z)]
    for variable in range(len(left)):
        left[variable] = vertex.gradient[variable]
    for place in range(len(vertex.basis)):
        hinge = vertex.basis[place]
        if hinge != NO_HINGE:
            if not abs(terms[RESIDUAL, hinge]) < CROSSED:
                return False
            share = dot(vertex.edges[place], vertex.gradient)
            for variable in range(len(left)):
                left[variable] -= share * vertex.columns[variable, hinge]
    return dot(left, left) < len(left) * TOLERANCE**2


@inner
def _descend(vertex: Vertex, costs: Floats, working: Count, count: Count, margin: float) -> Count:
    """Goes to the optimum of the first `count` hinges. Returns the number at work there, or -1 without a proof."""
    for _ in range(_MOST_ROUNDS):
        _recompute_residuals(vertex, count)
        working = _review(vertex, working, count, margin)
        _recompute_gradient(vertex, costs, count)
        pivots = 0
        state = pivot(vertex, working)
        while state == MOVED and pivots < _PIVOTS_A_VARIABLE * len(costs):
            state = pivot(vertex, working)
            pivots += 1
        if state == BALANCED and not pivots:
            return working if _is_proven(vertex, count) else -1
        if state == ENDLESS:
            if working == count:
                break
            margin *= _WIDENING
    return -1


@kernel
def _solve_stages(
    costs: Floats, entries: Floats, given: tuple[Floats, Floats, Floats], first: Ints, last: Ints, margin: float,
    found: Floats,
) -> int:  # fmt: skip
    """Fills `found`, whose first row is the start, and returns how many stages were solved.

    `entries` are by [variable, hinge].
    """
    target, low, high = given
    width, hinges = entries.shape
    columns = np.zeros((width, hinges))
    terms = np.zeros((TERMS, hinges))
    edges = np.zeros((width, width))
    basis = np.full(width, NO_HINGE)
    vertex = Vertex(columns, terms, basis, edges, np.zeros(width), np.zeros(width), np.zeros((SCRATCH, hinges + width)))
    for variable in range(width):
        edges[variable, variable] = 1.0
        vertex.z[variable] = found[0, variable]
    count = np.int64(0)  # for a plain 0 the kernels would be compiled a second time
    working: Count = np.int64(0)
    for stage in range(len(found)):
        for hinge in range(count):
            if terms[LAST_STAGE, hinge] < stage:
                terms[LOW, hinge] = 0.0
                terms[HIGH, hinge] = 0.0
        for hinge in range(hinges):
            if first[hinge] == stage:
                for variable in range(width):
                    columns[variable, count] = entries[variable, hinge]
                terms[TARGET, count] = target[hinge]
                terms[LOW, count] = max(low[hinge], -_STEEP)
                terms[HIGH, count] = min(high[hinge], _STEEP)
                terms[LAST_STAGE, count] = last[hinge]
                count += 1
        working = _descend(vertex, costs, working, count, margin)
        if working < 0:
            return stage
        for variable in range(width):
            found[stage, variable] = vertex.z[variable]
    return len(found)
