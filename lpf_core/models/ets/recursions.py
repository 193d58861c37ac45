"""The ETS recursions in float64, for given parameters.

A state is the level, the trend and one seasonal state for each position in the season. A multiplicative trend is held
as its rate of growth. Rates are in the classical form, each between 0 and 1: the state-space beta is alpha * beta and
the state-space gamma is (1 - alpha) * gamma. A multiplicative season is revised against the new level, as Winters
did. The kind of error changes only the likelihood.
"""

import numpy as np

from lpf_core.numeric.arrays import Bools, Floats, Ints
from lpf_core.numeric.compiled import kernel

NONE, ADDITIVE, MULTIPLICATIVE = range(3)

_LEAST_VARIANCE = 1e-10  # of the scaled series: forms that fit exactly tie, and the simplest wins


@kernel
def advance(
    y: Floats, first: int | np.int64, shape: Ints, rates: Floats, gain: float, state: Floats, means: Floats
) -> None:
    """Move `state` through `y[first:]`; leave the one-step forecasts, their season times `gain`, in `means[first:]`."""
    alpha = rates[0]
    phi = rates[3]
    beta = alpha * rates[1]
    gamma = (1 - alpha) * rates[2]
    level = state[0]
    trend = state[1]
    growing = shape[1] == MULTIPLICATIVE
    seasonal = shape[2]
    slot = 2 + first % (len(state) - 2)
    for t in range(first, len(y)):
        if growing:
            trend = (1 + trend) ** phi - 1 if phi < 1 else trend
            base = level + level * trend
        else:
            trend = phi * trend
            base = level + trend
        season = state[slot]
        if seasonal == MULTIPLICATIVE:
            means[t] = base + gain * base * (season - 1)
            innovation = y[t] / season - base
            if base > 0 and y[t] > 0:  # values after the fit need not be positive
                state[slot] = season + rates[2] * (y[t] / (base + alpha * innovation) - season)
        else:
            means[t] = base + gain * season
            innovation = y[t] - season - base
            state[slot] = season + gamma * innovation
        trend += beta * (innovation / level if growing else innovation)
        level = base + alpha * innovation
        slot = slot + 1 if slot + 1 < len(state) else 2
    state[0] = level
    state[1] = trend


@kernel
def deviances(
    values: Floats, starts: Ints, ends: Ints, sizes: Floats, shapes: Ints, wanted: Bools, rates: Floats, spans: Ints,
    states: Floats, means: Floats, result: Floats, on_logs: Floats,
) -> None:  # fmt: skip
    """-2 log-likelihood of each wanted [window, form], with the variance at its best; moves `states` to the end.

    For multiplicative errors, `on_logs` takes the same for the errors log(y / forecast), less a constant.
    """
    for window in range(len(starts)):
        y = values[starts[window] : ends[window]]
        scale = sizes[window] or 1.0
        count = len(y)
        for form in range(len(shapes)):
            if not wanted[window, form]:
                continue
            state = states[spans[window, form, 0] : spans[window, form, 1]]
            advance(y, np.int64(0), shapes[form], rates[window, form], 1.0, state, means)
            squares = 0.0
            log_squares = 0.0
            jacobian = 0.0
            if shapes[form, 0] == MULTIPLICATIVE:
                product = 1.0
                for t in range(count):
                    ratio = y[t] / means[t]
                    squares = squares + (ratio - 1) ** 2
                    log_squares = log_squares + np.log(ratio) ** 2
                    product *= means[t] / scale
                    if not 1e-100 < product < 1e100:
                        jacobian = jacobian + np.log(product)
                        product = 1.0
                jacobian += np.log(product)
            else:
                for t in range(count):
                    squares += ((y[t] - means[t]) / scale) ** 2
            if np.isfinite(squares + log_squares + jacobian):
                variance = max(squares / count, _LEAST_VARIANCE)
                result[window, form] = count * (np.log(2 * np.pi * variance) + 2 * np.log(scale) + 1) + 2 * jacobian
                on_logs[window, form] = count * np.log(max(log_squares / count, _LEAST_VARIANCE))


@kernel
def run(
    values: Floats, starts: Ints, ends: Ints, firsts: Ints, shapes: Ints, forms: Ints, rates: Floats, spans: Ints,
    weights: Floats, gains: Floats, states: Floats, scratch: Floats, fitted: Floats, forecasts: Floats,
) -> None:  # fmt: skip
    """Move a copy of each [window, form]'s state on from position `firsts[window]`, and add up the weighted results.

    `fitted` takes the one-step forecasts on the way, end to end, and `forecasts[window, step]` those from the end.
    The seasonal effect in both is multiplied by `gains[window]`.
    """
    position = 0
    means = scratch[0]
    for window in range(len(starts)):
        y = values[starts[window] : ends[window]]
        first = firsts[window]
        for form in range(weights.shape[1]):
            weight = weights[window, form]
            shape = shapes[forms[window, form]]
            if weight == 0:
                continue
            state = scratch[1][: spans[window, form, 1] - spans[window, form, 0]]
            for slot in range(len(state)):
                state[slot] = states[spans[window, form, 0] + slot]
            advance(y, first, shape, rates[window, form], gains[window], state, means)
            for t in range(first, len(y)):
                fitted[position + t - first] += weight * means[t]
            phi = rates[window, form, 3]
            power = 1.0
            steps = 0.0
            slot = 2 + len(y) % (len(state) - 2)
            for step in range(forecasts.shape[1]):
                power *= phi
                steps += power
                base = state[0] * (1 + state[1]) ** steps if shape[1] == MULTIPLICATIVE else state[0] + steps * state[1]
                effect = base * (state[slot] - 1) if shape[2] == MULTIPLICATIVE else state[slot]
                forecasts[window, step] += weight * (base + gains[window] * effect)
                slot = slot + 1 if slot + 1 < len(state) else 2
        position += len(y) - first
