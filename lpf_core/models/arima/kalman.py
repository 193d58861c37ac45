"""The Kalman filter of a seasonal ARMA model, for four sets of parameters in one pass.

`orders` is (p, q, P, Q, mean). A set of parameters has a block of WIDTH slots for each. The first four blocks hold
reflection coefficients (partial autocorrelations): any values inside (-1, 1) give a stationary, invertible model.
The filter works in `tables`, [table, row, lane], with a lane for each set.
"""

import numpy as np

from lpf_core.numeric.arrays import Floats, Ints
from lpf_core.numeric.compiled import kernel
from lpf_core.numeric.lanes import DOUBLE_WIDTH, all_less, double_lane_tables, load, spread_double, sqrt, store

WIDTH = 12
MEAN = 4 * WIDTH
SLOTS = MEAN + 1

# The tables that callers fill or read, and then the filter's own.
PARAMETERS, ERRORS, PREDICTIONS, TOTALS, STATE, AR = range(6)
_MA, _REGULAR, _SEASONAL, _REDUCED, _MOMENTS, _REFLECTIONS, _GAIN, _CHANGE, _TABLES = range(6, 15)
# The rows of TOTALS.
SQUARES, LOG_DETERMINANT, _DETERMINANT = range(3)

_SETTLED = 1 + 1e-10  # the variance of an error, below which the gain no longer changes
_LARGEST_PRODUCT = 1e100  # of variances, well short of overflow

# These allocate nothing. Without reference counts they compile and run much faster.
inner = kernel(_nrt=False, fastmath={"contract"}, no_cpython_wrapper=True)


def tables_for(length: int, orders: Ints, season: int) -> Floats:
    """Room for `length` values under any of the rows of `orders`."""
    most = orders.reshape(-1, 5).max(axis=0, initial=0)
    return double_lane_tables(_TABLES, max(length, most[:2].max() + season * most[2:4].max() + 1, SLOTS))


@inner
def _reflect(polynomial: Floats, degree: int, coefficient: Floats) -> None:
    """Levinson's step: add a multiple of the reversed polynomial."""
    for j in range(degree // 2 + 1):
        low = load(polynomial, j)
        high = load(polynomial, degree - j)
        store(polynomial, j, low + coefficient * high)
        store(polynomial, degree - j, high + coefficient * low)


@inner
def _multiply_out(orders: Ints, season: int, tables: Floats) -> int:
    """Writes the whole AR and MA polynomials, and returns the larger degree."""
    degree = max(orders[0] + season * orders[2], orders[1] + season * orders[3])
    for side in range(2):
        for part in range(2):
            block = side + 2 * part
            factor = tables[_REGULAR + part]
            store(factor, 0, 1.0)
            for k in range(1, orders[block] + 1):
                store(factor, k, 0.0)
                _reflect(factor, k, load(tables[PARAMETERS], block * WIDTH + k - 1))
        whole = tables[AR + side]
        for j in range(degree + 1):
            store(whole, j, 0.0)
        for cycle in range(orders[side + 2] + 1):
            for j in range(orders[side] + 1):
                term = load(tables[_SEASONAL], cycle) * load(tables[_REGULAR], j)
                store(whole, cycle * season + j, load(whole, cycle * season + j) + term)
    return degree


@inner
def _is_zero(lanes: Floats) -> bool:
    return all_less(lanes * lanes, 1e-300)


@inner
def _stationary_start(degree: int, tables: Floats) -> Floats:
    """Writes the first Kalman gain, and returns the variance of the process.

    With AR polynomial A and MA polynomial M, it solves A(z)C(1/z) + A(1/z)C(z) = M(z)M(1/z) for C, a degree at a time.
    C/A is then the one-sided series of autocovariances. Most terms of a seasonal polynomial are zero, and are skipped.
    """
    ar = tables[AR]
    ma = tables[_MA]
    reduced = tables[_REDUCED]
    moments = tables[_MOMENTS]
    reflections = tables[_REFLECTIONS]
    for j in range(degree + 1):
        store(reduced, j, load(ar, j))
        store(moments, j, 0.0)
    for k in range(degree + 1):
        if not _is_zero(load(ma, k)):
            for j in range(k + 1):
                store(moments, j, load(moments, j) + load(ma, k) * load(ma, k - j))
    for k in range(degree, 0, -1):
        top = load(moments, k) / load(reduced, 0)
        store(moments, k, top)
        store(moments, 0, load(moments, 0) - top * load(reduced, k))
        if not _is_zero(top):
            for j in range(k):
                store(moments, j, load(moments, j) - top * load(reduced, k - j))
        store(reflections, k, 0 - load(reduced, k) / load(reduced, 0))
        if not _is_zero(load(reflections, k)):
            _reflect(reduced, k, load(reflections, k))
    store(moments, 0, load(moments, 0) / (2 * load(reduced, 0)))
    for k in range(1, degree + 1):
        if not _is_zero(load(reflections, k)):
            top = load(moments, k)
            store(moments, k, 0.0)
            _reflect(moments, k, load(reflections, k))
            store(moments, k, load(moments, k) + top)
    for j in range(degree):
        store(tables[_GAIN], j, load(moments, j + 1) - load(moments, 0) * load(ar, j + 1))
    return 2 * load(moments, 0)


@inner
def _add_logarithms(totals: Floats, determinant: Floats) -> None:
    store(totals, _DETERMINANT, determinant)
    for lane in range(DOUBLE_WIDTH):
        totals[LOG_DETERMINANT, lane] += np.log(totals[_DETERMINANT, lane])


@inner
def run_filter(y: Floats, orders: Ints, season: int, tables: Floats) -> int:
    """Chandrasekhar's recursions, which carry two vectors in place of a covariance matrix. Returns their length.

    Leaves the one-step PREDICTIONS less the mean, their ERRORS over their relative standard deviations, the last
    STATE, and in TOTALS the sums of the squared errors and of the logarithms of the relative variances.
    """
    degree = _multiply_out(orders, season, tables)
    variance = _stationary_start(degree, tables)
    mean = load(tables[PARAMETERS], MEAN)
    ar = tables[AR]
    gain = tables[_GAIN]
    state = tables[STATE]
    change = tables[_CHANGE]
    store(gain, degree, 0.0)
    for j in range(degree + 1):
        store(state, j, 0.0)
        store(change, j, load(gain, j))
    store(tables[TOTALS], LOG_DETERMINANT, 0.0)
    determinant = spread_double(1.0)
    squares = spread_double(0.0)
    for t in range(len(y)):
        predicted = load(state, 0)
        error = y[t] - mean - predicted
        if all_less(variance, _SETTLED):
            for j in range(degree):
                store(state, j, load(state, j + 1) - load(ar, j + 1) * predicted + load(gain, j) * error)
        else:
            precision = 1 / variance
            lead = load(change, 0)
            innovation = error * precision
            turn = lead * precision
            for j in range(degree):
                weight = load(ar, j + 1)
                old = load(gain, j)
                moved = load(change, j + 1) - weight * lead
                store(state, j, load(state, j + 1) - weight * predicted + old * innovation)
                store(change, j, moved - turn * old)
                store(gain, j, old - turn * moved)
            error *= sqrt(precision)
            determinant *= variance
            variance -= lead * lead * precision
            if not all_less(determinant, _LARGEST_PRODUCT):
                _add_logarithms(tables[TOTALS], determinant)
                determinant = spread_double(1.0)
        store(tables[PREDICTIONS], t, predicted)
        store(tables[ERRORS], t, error)
        squares += error * error
    _add_logarithms(tables[TOTALS], determinant)
    store(tables[TOTALS], SQUARES, squares)
    return degree
