"""The exact Gaussian likelihood of a seasonal ARMA model, its maximisation, and prediction.

`orders` is (p, q, P, Q, mean). `parameters` has a block of WIDTH slots for each. The first four blocks hold reflection
coefficients (partial autocorrelations): any values inside (-1, 1) give a stationary, invertible model.
"""

import numpy as np

from lpf_core.numeric.arrays import Floats, Ints
from lpf_core.numeric.compiled import kernel

WIDTH = 12
MEAN = 4 * WIDTH
SLOTS = MEAN + 1
BOUND = 0.99

# Rows of the scratch array.
_AR, _MA, _REGULAR, _SEASONAL, _REDUCED, _MOMENTS, _REFLECTIONS, _GAIN, _CHANGE, _STATE, _STEP, _BEFORE = range(12)
_SERIES, _ERRORS, _SLOPES = range(12, 15)

_NUDGE = 1e-5
_PATIENCE = 3.0  # a candidate is dropped once it trails the best by this many times its last gain

# These allocate nothing. Without reference counts they compile and run much faster.
_outer = kernel(_nrt=False, fastmath={"contract"})
_inner = kernel(_nrt=False, fastmath={"contract"}, no_cpython_wrapper=True)


def scratch_for(length: int, orders: Ints, season: int) -> Floats:
    """Room for `length` values under any of the rows of `orders`."""
    most = orders.reshape(-1, 5).max(axis=0, initial=0)
    return np.zeros((_SLOPES + most.sum() + 1, length + most[:2].max() + season * most[2:4].max() + SLOTS + 1))


@_inner
def _reflect(polynomial: Floats, degree: int, coefficient: float) -> None:
    """Levinson's step: add a multiple of the reversed polynomial."""
    for j in range(degree // 2 + 1):
        low = polynomial[j]
        high = polynomial[degree - j]
        polynomial[j] = low + coefficient * high
        polynomial[degree - j] = high + coefficient * low


@_inner
def _multiply_out(parameters: Floats, orders: Ints, season: int, scratch: Floats) -> int:
    """Writes the whole AR and MA polynomials, and returns the larger degree."""
    degree = max(orders[0] + season * orders[2], orders[1] + season * orders[3])
    for side in range(2):
        for part in range(2):
            block = side + 2 * part
            factor = scratch[_REGULAR + part]
            factor[0] = 1.0
            for k in range(1, orders[block] + 1):
                factor[k] = 0.0
                _reflect(factor, k, parameters[block * WIDTH + k - 1])
        for j in range(degree + 1):
            scratch[_AR + side, j] = 0.0
        for cycle in range(orders[side + 2] + 1):
            for j in range(orders[side] + 1):
                scratch[_AR + side, cycle * season + j] += scratch[_SEASONAL, cycle] * scratch[_REGULAR, j]
    return degree


@_inner
def _stationary_start(degree: int, scratch: Floats) -> float:
    """Writes the first Kalman gain, and returns the variance of the process.

    With AR polynomial A and MA polynomial M, it solves A(z)C(1/z) + A(1/z)C(z) = M(z)M(1/z) for C, a degree at a time.
    C/A is then the one-sided series of autocovariances.
    """
    ar = scratch[_AR]
    ma = scratch[_MA]
    reduced = scratch[_REDUCED]
    moments = scratch[_MOMENTS]
    for j in range(degree + 1):
        reduced[j] = ar[j]
        moments[j] = 0.0
    for k in range(degree + 1):
        if ma[k] != 0:
            for j in range(k + 1):
                moments[j] += ma[k] * ma[k - j]
    for k in range(degree, 0, -1):
        moments[k] /= reduced[0]
        moments[0] -= moments[k] * reduced[k]
        if moments[k] != 0:
            for j in range(k):
                moments[j] -= moments[k] * reduced[k - j]
        scratch[_REFLECTIONS, k] = -reduced[k] / reduced[0]
        if reduced[k] != 0:
            _reflect(reduced, k, scratch[_REFLECTIONS, k])
    moments[0] /= 2 * reduced[0]
    for k in range(1, degree + 1):
        if scratch[_REFLECTIONS, k] != 0:
            top = moments[k]
            moments[k] = 0.0
            _reflect(moments, k, scratch[_REFLECTIONS, k])
            moments[k] += top
    for j in range(degree):
        scratch[_GAIN, j] = moments[j + 1] - moments[0] * ar[j + 1]
    return 2 * moments[0]


@_inner
def _filter(y: Floats, parameters: Floats, orders: Ints, season: int, scratch: Floats, errors: Floats) -> float:
    """The Kalman filter by Chandrasekhar's recursions, which carry two vectors in place of a covariance matrix.

    Leaves the one-step predictions in the state row. The errors are scaled so that the likelihood depends only on
    their mean square, which is returned.
    """
    degree = _multiply_out(parameters, orders, season, scratch)
    variance = _stationary_start(degree, scratch)
    ar = scratch[_AR, 1:]
    gain = scratch[_GAIN]
    state = scratch[_STATE]
    change = scratch[_CHANGE]
    for t in range(len(y) + degree + 1):
        state[t] = 0.0
        change[t] = gain[t] if t < degree else 0.0
    determinant = 1.0
    log_determinant = 0.0
    squares = 0.0
    for t in range(len(y)):
        predicted = state[t]
        ahead = state[t + 1 :]
        error = y[t] - parameters[MEAN] - predicted
        if variance < 1 + 1e-10:  # the gain has settled
            for j in range(degree):
                ahead[j] += gain[j] * error - ar[j] * predicted
        else:
            precision = 1 / variance
            lead = change[t]
            changes = change[t + 1 :]
            innovation = error * precision
            turn = lead * precision
            for j in range(degree):
                moved = changes[j] - ar[j] * lead
                old = gain[j]
                ahead[j] = ahead[j] - ar[j] * predicted + old * innovation
                changes[j] = moved - turn * old
                gain[j] = old - turn * moved
            error *= np.sqrt(precision)
            determinant *= variance
            variance -= turn * lead
            if determinant > 1e100:
                log_determinant = log_determinant + np.log(determinant)
                determinant = 1.0
        errors[t] = error
        squares += error * error
    factor = np.exp((log_determinant + np.log(determinant)) / (2 * len(y)))
    for t in range(len(y)):
        errors[t] *= factor
    return squares * factor * factor / len(y) + 1e-10  # the floor keeps rounding from ranking perfect fits


@kernel(_nrt=False, fastmath=True, no_cpython_wrapper=True)
def _dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for t in range(len(left)):
        total += left[t] * right[t]
    return total


@_inner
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


@_outer
def try_candidates(
    values: Floats,
    offsets: Ints,
    season: int,
    owners: Ints,
    candidates: Ints,
    penalties: Floats,
    tolerance: float,
    best: tuple[Ints, Floats, Floats],
    room: tuple[Floats, Floats, Floats, Ints],
) -> None:
    """Fits each candidate to its owner's values by Levenberg-Marquardt, from the owner's best parameters so far.

    `best` holds orders, parameters and score (n log variance + penalty) by owner, and takes any better candidate.
    """
    best_orders, best_parameters, best_scores = best
    scratch, normal, parameters, slots = room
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
        errors = scratch[_SLOPES + count, : len(y)]
        score = len(y) * np.log(_filter(y, parameters, orders, season, scratch, errors)) + penalties[row]
        damping = 0.01
        for _ in range(50 if count else 0):
            for i in range(count):
                slopes = scratch[_SLOPES + i]
                scratch[_BEFORE, i] = parameters[free[i]]
                parameters[free[i]] += _NUDGE
                _filter(y, parameters, orders, season, scratch, slopes)
                parameters[free[i]] = scratch[_BEFORE, i]
                for t in range(len(y)):
                    slopes[t] = (slopes[t] - errors[t]) * (1 / _NUDGE)
                for j in range(i + 1):
                    normal[i, j] = _dot(slopes[: len(y)], scratch[_SLOPES + j])
                    normal[j, i] = normal[i, j]
                normal[i, count] = _dot(errors, slopes)
            gain = 0.0
            while not gain > 0 and damping < 1e3:
                _take_step(parameters, free, normal, damping, scratch)
                gain = score - len(y) * np.log(_filter(y, parameters, orders, season, scratch, errors)) - penalties[row]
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


@_outer
def predict(
    values: Floats,
    starts: Ints,
    ends: Ints,
    season: int,
    model: tuple[Ints, Ints, Floats],
    scratch: Floats,
    fitted: Floats,
    forecasts: Floats,
) -> None:
    """Fills `forecasts`, and `fitted` unless it is empty. `model` is the lags of differences, orders and parameters."""
    lags, orders, parameters = model
    series = scratch[_SERIES]
    state = scratch[_STATE]
    place = 0
    for window in range(len(starts)):
        y = values[starts[window] : ends[window]]
        mean = parameters[window, MEAN]
        end = len(y) + forecasts.shape[1]
        lost = 0
        for t in range(len(y)):
            series[t] = y[t]
        for lag in lags[window]:
            lost += lag
            for t in range(len(y) - 1, lost - 1 if lag else len(y), -1):
                series[t] -= series[t - lag]
        _filter(series[lost : len(y)], parameters[window], orders[window], season, scratch, scratch[_ERRORS])
        for t in range(lost, len(y) if len(fitted) else 0):
            fitted[place + t] = y[t] - series[t] + mean + state[t - lost]
        place += len(y)
        degree = max(orders[window, 0] + season * orders[window, 2], orders[window, 1] + season * orders[window, 3])
        for t in range(len(y) - lost, end - lost):
            series[t + lost] = mean + state[t]
            state[t + degree + 1] = 0.0
            for j in range(1, degree + 1):
                state[t + j] -= scratch[_AR, j] * state[t]
        for lag in lags[window, ::-1]:
            for t in range(lost, end if lag else 0):
                series[t] += series[t - lag]
            lost -= lag
        for step in range(forecasts.shape[1]):
            forecasts[window, step] = series[len(y) + step]
