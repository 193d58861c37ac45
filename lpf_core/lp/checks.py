"""Refusals of malformed programs."""

from math import inf, isfinite

import numpy as np

from lpf_core.errors import InputError, unknown_name
from lpf_core.lp.program import MAX_PAIRWISE_ROWS, Constraints, Goal, Program
from lpf_core.numeric.arrays import Floats

_LOSSES = ("sum", "max", "pairs", "squares")


def check_program(program: Program) -> None:
    design, target = program.design, program.target
    if not (_is_array(design, 2) and _is_array(target, 1) and design.size and len(design) == len(target)):
        raise InputError("A program needs a design of shape (rows, coefficients) and a target for each row, as arrays.")
    if not (np.isfinite(design).all() and np.isfinite(target).all()):
        raise InputError("The design or the target holds NaN or infinity. Leave those rows out.")
    if not program.goals:
        raise InputError("A program needs a goal.")
    for goal in (*program.goals, program.priority.goal) if program.priority else program.goals:
        _check_goal(goal, program)
    for constraints in program.constraints:
        _check_constraints(constraints, design.shape[1])
    if program.bias:
        _check_row_weights(program.bias.row_weights, len(target))
        if not program.bias.weight >= 0:
            raise InputError(f"The bias has the weight {program.bias.weight}. Give 0 or more.")
    if program.balance and not 0 < program.balance.under_cost < inf:
        raise InputError(f"The balance has under_cost {program.balance.under_cost}. Give a number above 0.")
    if program.priority and not 1 <= program.priority.relax < inf:
        raise InputError(f"The priority has relax {program.priority.relax}. Give 1 or more.")


def _check_goal(goal: Goal, program: Program) -> None:
    rows = len(program.target)
    if goal.loss not in _LOSSES:
        raise unknown_name("loss", str(goal.loss), _LOSSES)
    if not (0 < goal.weight < inf and 0 < goal.under_cost < inf):
        raise InputError(f"The {goal.loss} goal needs a weight and an under_cost above 0.")
    _check_row_weights(goal.row_weights, rows)
    if goal.loss == "pairs" and goal.under_cost != 1:
        raise InputError("Pairs of errors have no under and over. Leave under_cost out of that goal.")
    if goal.loss == "pairs" and not 2 <= rows <= MAX_PAIRWISE_ROWS:
        raise InputError(
            f"A pairwise objective takes 2 to {MAX_PAIRWISE_ROWS:,} rows, and this fit has {rows:,}. "
            "Use the latest values only, or the objective sad."
        )
    if program.balance and (goal.loss not in ("sum", "max") or goal.under_cost != 1):
        raise InputError("A balance goes only with symmetric sum and max goals.")
    if program.balance and goal.row_weights is not None and (goal.row_weights < 0).any():
        raise InputError("A balance needs row weights of 0 or more.")


def _check_row_weights(weights: Floats | None, rows: int) -> None:
    if weights is not None and not (_is_array(weights, 1) and len(weights) >= rows and isfinite(weights.sum())):
        raise InputError(f"Row weights must be an array with a finite number for each of the {rows} rows.")


def _check_constraints(constraints: Constraints, width: int) -> None:
    matrix = constraints.matrix
    if not (_is_array(matrix, 2) and len(matrix) and matrix.shape[1] == width and isfinite(matrix.sum())):
        raise InputError(f"A constraint matrix must be a finite array with {width} columns, one for each coefficient.")
    for name, limit, barred in (("lower", constraints.lower, inf), ("upper", constraints.upper, -inf)):
        if isinstance(limit, np.ndarray):
            sound = limit.shape == (len(matrix),) and not (np.isnan(limit) | (limit == barred)).any()
        else:
            sound = isinstance(limit, int | float) and limit == limit and limit != barred
        if not sound:
            raise InputError(f"A constraint's {name} limit must be a number, or an array with one for each row.")
    if not (isinstance(constraints.penalty, int | float) and constraints.penalty >= 0):
        raise InputError(f"A constraint has the penalty {constraints.penalty}. Give one number, 0 or more.")


def _is_array(value: object, dimensions: int) -> bool:
    return isinstance(value, np.ndarray) and value.ndim == dimensions and value.dtype.kind in "fiu"
