"""The exact Gaussian likelihood of a seasonal ARMA model, and its maximisation."""

import numpy as np

from lpf_core.models.arima.kalman import (
    ERRORS,
    LOG_DETERMINANT,
    MEAN,
    PARAMETERS,
    SLOTS,
    SQUARES,
    TOTALS,
    WIDTH,
    inner,
    run_filter,
    tables_for,
)
from lpf_core.numeric.arrays import Floats, Ints
from lpf_core.numeric.compiled import kernel
from lpf_core.numeric.lanes import DOUBLE_WIDTH, store

BOUND = 0.99

# The filter's tables, a scratch array, the normal equations, the parameters on trial, and the slots that are free.
Room = tuple[Floats, Floats, Floats, Floats, Ints]

# Rows of the scratch array.
_STEP, _BEFORE, _ERRORS, _SLOPES = range(4)

_NUDGE = 1e-5
_SPARE_LANES = DOUBLE_WIDTH - 1  # beside a trial. They find its first slopes at no cost, in case it is accepted
_LEAST_VARIANCE = 1e-10  # keeps rounding from ranking perfect fits
_PATIENCE = 3.0  # a candidate is dropped once it trails the best by this many times its last gain


def room_for(length: int, orders: Ints, season: int) -> Room:
    """Room to fit `length` values under any of the rows of `orders`."""
    tables = tables_for(length, orders, season)
    scratch = np.zeros((_SLOPES + orders.max(axis=0).sum(), max(length, SLOTS)))
    return tables, scratch, np.zeros((SLOTS, SLOTS + 1)), np.zeros(SLOTS), np.zeros(SLOTS, dtype=np.int64)


@kernel(_nrt=False, fastmath=True, no_cpython_wrapper=True)
def _dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for t in range(len(left)):
        total += left[t] * right[t]
    return total


@inner
def _take_step(parameters: Floats, free: Ints, normal: Floats, damping: float, scratch: Floats) -> None:
    """Solves the damped normal equations within the bounds, by coordinate descent. Their last column is the slope."""
    step = scratch[_STEP]
    before = scratch[_BEFORE]
    count = len(free)
    for i in range(count):
        step[i] = 0.0
    for _ in range(100):
        largest = 0.0
        for i in range(count):
            slope = normal[i, count] + damping * normal[i, i] * step[i]
            for j in range(count):
                slope += normal[i, j] * step[j]
            value = before[i] + step[i] - slope / ((1 + damping) * normal[i, i] + 1e-12)
            parameters[free[i]] = value if free[i] == MEAN else min(max(value, -BOUND), BOUND)
            largest = max(largest, abs(parameters[free[i]] - before[i] - step[i]))
            step[i] = parameters[free[i]] - before[i]
        if largest < 1e-3:
            break


@inner
def _filter_nudged(y: Floats, orders: Ints, season: int, parameters: Floats, nudged: Ints, tables: Floats) -> None:
    """Filters with the parameters in each lane, but for one slot a lane, from the last lane down, that is nudged."""
    for slot in range(SLOTS):
        store(tables[PARAMETERS], slot, parameters[slot])
    for i in range(len(nudged)):
        tables[PARAMETERS, nudged[i], DOUBLE_WIDTH - 1 - i] += _NUDGE
    run_filter(y, orders, season, tables)


@inner
def _deviance(length: int, tables: Floats) -> float:
    """n log variance of the first lane, with the determinant taken into the variance."""
    factor = np.exp(tables[TOTALS, LOG_DETERMINANT, 0] / length)
    return length * np.log(tables[TOTALS, SQUARES, 0] * factor / length + _LEAST_VARIANCE)


@inner
def _copy_errors(tables: Floats, lane: int | np.int64, errors: Floats) -> None:
    """A lane's errors, scaled so that the likelihood depends only on their mean square."""
    factor = np.exp(tables[TOTALS, LOG_DETERMINANT, lane] / (2 * len(errors)))
    for t in range(len(errors)):
        errors[t] = tables[ERRORS, t, lane] * factor


@inner
def _normal_equations(y: Floats, orders: Ints, season: int, free: Ints, room: Room) -> None:
    """Those of the errors' slopes, by finite differences. The first lanes are as the last trial has left them."""
    tables, scratch, normal, parameters, _ = room
    count = len(free)
    errors = scratch[_ERRORS, : len(y)]
    _copy_errors(tables, np.int64(0), errors)
    lane = DOUBLE_WIDTH - 1
    for i in range(count):
        if i >= _SPARE_LANES and (i - _SPARE_LANES) % DOUBLE_WIDTH == 0:
            _filter_nudged(y, orders, season, parameters, free[i : i + DOUBLE_WIDTH], tables)
            lane = DOUBLE_WIDTH - 1
        slopes = scratch[_SLOPES + i, : len(y)]
        _copy_errors(tables, lane, slopes)
        lane -= 1
        for t in range(len(y)):
            slopes[t] = (slopes[t] - errors[t]) * (1 / _NUDGE)
        for j in range(i + 1):
            normal[i, j] = _dot(slopes, scratch[_SLOPES + j])
            normal[j, i] = normal[i, j]
        normal[i, count] = _dot(errors, slopes)


@kernel(_nrt=False, fastmath={"contract"})
def try_candidates(
    values: Floats,
    offsets: Ints,
    season: int,
    owners: Ints,
    candidates: Ints,
    penalties: Floats,
    tolerance: float,
    best: tuple[Ints, Floats, Floats],
    room: Room,
) -> None:
    """Fits each candidate to its owner's values by Levenberg-Marquardt, from the owner's best parameters so far.

    `best` holds orders, parameters and score (n log variance + penalty) by owner, and takes any better candidate.
    """
    best_orders, best_parameters, best_scores = best
    tables, scratch, normal, parameters, slots = room
    for row in range(len(owners)):
        owner = owners[row]
        orders = candidates[row]
        y = values[offsets[owner] : offsets[owner + 1]]
        count = 0
        for slot in range(SLOTS):
            parameters[slot] = 0.0
            if slot % WIDTH < orders[slot // WIDTH]:
                parameters[slot] = best_parameters[owner, slot]
                slots[count] = slot
                count += 1
        free = slots[:count]
        _filter_nudged(y, orders, season, parameters, free[:_SPARE_LANES], tables)
        score = _deviance(len(y), tables) + penalties[row]
        damping = 0.01
        for _ in range(50 if count else 0):
            _normal_equations(y, orders, season, free, room)
            for i in range(count):
                scratch[_BEFORE, i] = parameters[free[i]]
            gain = 0.0
            while not gain > 0 and damping < 1e3:
                _take_step(parameters, free, normal, damping, scratch)
                _filter_nudged(y, orders, season, parameters, free[:_SPARE_LANES], tables)
                gain = score - _deviance(len(y), tables) - penalties[row]
                damping = damping / 3 if gain > 0 else damping * 5 + 0.1
            if not gain > 0:
                for i in range(count):
                    parameters[free[i]] = scratch[_BEFORE, i]
                break
            score -= gain
            if gain < tolerance or score - best_scores[owner] > _PATIENCE * gain:
                break
        if score < best_scores[owner] - 1e-6:
            best_scores[owner] = score
            for block in range(5):
                best_orders[owner, block] = orders[block]
            for slot in range(SLOTS):
                best_parameters[owner, slot] = parameters[slot]
