"""The search for the likeliest parameters of ETS forms, in float32 on series scaled to a mean size of 1.

Each round tries sixteen sets of smoothing rates in one or two passes over the series: first spread over the whole box,
then ever nearer the best so far. A pass also carries the derivatives of the forecasts by the initial level and trend,
so a Gauss-Newton step gives each set its own best initial states. For additive forms that step is exact.
"""

from functools import cache

import numpy as np

from lpf_core.models.ets.recursions import ADDITIVE, MULTIPLICATIVE
from lpf_core.numeric.arrays import Bools, Floats, Ints
from lpf_core.numeric.compiled import kernel
from lpf_core.numeric.lanes import WIDTH, Singles, if_less, lane_table, load, log, spread, store
from lpf_core.panel.windows import Windows

# Rows of the table of trials. The first four are places in the unit box, which `bounds` maps to rates.
_RATES = 4
_ALPHA, _BETA, _GAMMA, _PHI, _LEVEL, _TREND, _NEXT_LEVEL, _NEXT_TREND, _LOSS, _NEXT_LOSS = range(_RATES, _RATES + 10)
_ROWS = _NEXT_LOSS + 1
_TRIALS = 16
_PASSES = _TRIALS // WIDTH  # each has a table of its own

# The tables of trials, the seasonal states, and two single trials: the best, and the centre of the next round.
Room = tuple[Singles, Singles, Singles]

_TINY = 1e-12  # keeps decaying terms above the denormal range, where some processors crawl
_LEAST_VARIANCE = 1e-13  # float32 resolves no better fit

# By the number of free rates: rounds over the whole box, rounds near the best, their first radius, its decay.
_SCHEDULES = ((1, 3, 0.0, 0.0), (1, 4, 0.08, 0.25), (2, 7, 0.25, 0.55), (2, 9, 0.3, 0.65), (3, 10, 0.3, 0.68))
_MOST_ROUNDS = 16
_WIDE_RADIUS = 0.55  # reaches past the edges of the box, where many optima lie


def search(
    windows: Windows, sizes: Floats, shapes: Ints, bounds: Floats, wanted: Bools, spans: Ints, initial: Floats
) -> Floats:
    """Rates [window, form, (alpha, beta, gamma, phi)] within `bounds[form, (low, high), rate]`.

    `shapes[form]` is the kind of error, trend and season. The state at `spans[window, form]` of `initial` comes with
    its seasonal part, and leaves with its level and trend too. `sizes` are the windows' mean absolute values.
    """
    rates = np.zeros((*wanted.shape, _RATES))
    schedules = np.array(_SCHEDULES)[(bounds[:, 0] < bounds[:, 1]).sum(axis=1)]
    scaled = np.empty(windows.lengths.max(), dtype=np.float32)
    state = np.empty(2 + windows.season_length)
    trials = lane_table(_PASSES * _ROWS).reshape(_PASSES, _ROWS, WIDTH)
    room = (trials, lane_table(3 * windows.season_length), np.zeros((2, _ROWS), dtype=np.float32))
    _search_windows(
        windows.values, windows.starts, windows.ends, sizes, shapes, bounds, schedules, wanted, spans,
        _moves(), scaled, state, room, initial, rates,
    )  # fmt: skip
    return rates


@cache
def _moves() -> Singles:
    """[pass, round * 4 + rate, lane] in [-1, 1]: in each round a Latin hypercube, laid out by a Kronecker sequence.

    One more row is 0 in the lane that stays at the centre, and 1 elsewhere.
    """
    points = np.arange(1, _MOST_ROUNDS * _TRIALS + 1)[:, None] * np.sqrt([2.0, 3.0, 7.0, 13.0]) % 1
    ranks = points.reshape(_MOST_ROUNDS, _TRIALS, _RATES).argsort(axis=1).argsort(axis=1)
    moves = ranks.transpose(0, 2, 1).reshape(-1, _TRIALS) * 2 / (_TRIALS - 1) - 1
    table = np.vstack([moves, np.arange(_TRIALS) < _TRIALS - 1])
    return np.stack(np.split(table, _PASSES, axis=1)).astype(np.float32, order="C")


@kernel(_nrt=False)
def _score(y: Singles, shape: Ints, initial: Floats, trials: Singles, seasons: Singles) -> None:
    """Twice the negative log-likelihood of each trial, less a constant; the next initial states, and the loss there.

    A multiplicative trend is held as its rate of growth, and its derivatives are those of the logarithms.
    """
    relative = shape[0] == MULTIPLICATIVE
    growing = shape[1] == MULTIPLICATIVE
    seasonal = shape[2]
    period = len(initial) - 2
    for phase in range(period if seasonal else 0):
        store(seasons, 3 * phase, initial[2 + phase])
        store(seasons, 3 * phase + 1, 0.0)
        store(seasons, 3 * phase + 2, 0.0)
    alpha = load(trials, _ALPHA)
    phi = load(trials, _PHI)
    beta = alpha * load(trials, _BETA)
    gamma = (1 - alpha) * load(trials, _GAMMA)
    level = load(trials, _LEVEL)
    trend = load(trials, _TREND)
    zero = spread(0.0)
    one = spread(1.0)
    # x_l and x_b are the derivatives of x by the initial level and by the initial trend.
    level_l = one
    trend_l = zero
    level_b = zero
    trend_b = spread(1.0 if shape[1] else 0.0)
    squares = zero
    slope_l = zero
    slope_b = zero
    curve_ll = zero
    curve_lb = zero
    curve_bb = zero
    logs = zero
    logs_l = zero
    logs_b = zero
    product = one
    least = one
    row = 0
    for t in range(len(y)):
        if growing:
            trend = phi * trend / (1 + 0.5 * (1 - phi) * trend)  # Pade form of (1 + trend)^phi - 1
            base = level + level * trend
        else:
            trend = phi * trend
            base = level + trend
        trend_l = phi * trend_l + _TINY
        trend_b = phi * trend_b + _TINY
        base_l = level_l + trend_l
        base_b = level_b + trend_b
        mean = base
        mean_l = base_l
        mean_b = base_b
        innovation = y[t] - base
        unit = base if growing else one
        if seasonal:
            season = load(seasons, row)
            season_l = load(seasons, row + 1)
            season_b = load(seasons, row + 2)
            mean_l = base_l + season_l
            mean_b = base_b + season_b
            if seasonal == MULTIPLICATIVE:
                mean = base * season
                innovation = y[t] / season - base
                unit = unit * season
                store(seasons, row, season + load(trials, _GAMMA) * (y[t] / (base + alpha * innovation) - season))
            else:
                mean = base + season
                innovation = y[t] - season - base
                store(seasons, row, season + gamma * innovation)
            store(seasons, row + 1, season_l - gamma * mean_l)
            store(seasons, row + 2, season_b - gamma * mean_b)
            row = row + 3 if row + 3 < 3 * period else 0
        trend += beta * (innovation / level if growing else innovation)
        level = base + alpha * innovation
        level_l = base_l - alpha * mean_l
        trend_l = trend_l - beta * mean_l
        level_b = base_b - alpha * mean_b
        trend_b = trend_b - beta * mean_b

        error = y[t] - mean
        if relative:
            inverse = 1 / mean
            error = error * inverse
            unit = unit * inverse
            logs_l = logs_l + unit * mean_l
            logs_b = logs_b + unit * mean_b
            unit += unit * error
            product *= mean
            if t % 4 == 3:
                logs = logs + log(product)
                product = one
        bound = mean if relative else base
        least = if_less(bound, least, bound, least)
        mean_l = unit * mean_l
        mean_b = unit * mean_b
        squares = squares + error * error
        slope_l = slope_l + error * mean_l
        slope_b = slope_b + error * mean_b
        curve_ll = curve_ll + mean_l * mean_l
        curve_lb = curve_lb + mean_l * mean_b
        curve_bb = curve_bb + mean_b * mean_b

    count = len(y)
    logs += log(product)
    curve_ll = curve_ll * 1.00001
    curve_bb = curve_bb * 1.00001 + 1e-9
    pull_l = slope_l - squares / count * logs_l
    pull_b = slope_b - squares / count * logs_b
    determinant = curve_ll * curve_bb - curve_lb * curve_lb
    step_l = (curve_bb * pull_l - curve_lb * pull_b) / determinant
    step_b = (curve_ll * pull_b - curve_lb * pull_l) / determinant if shape[1] else zero
    next_squares = squares - step_l * (2 * slope_l - pull_l) - step_b * (2 * slope_b - pull_b)
    next_squares = if_less(next_squares, 1e-6 * squares, 1e-6 * squares, next_squares)
    next_logs = logs + step_l * logs_l + step_b * logs_b
    level = load(trials, _LEVEL)
    trend = load(trials, _TREND)
    store(trials, _NEXT_LEVEL, level + (step_l * level if growing else step_l))
    store(trials, _NEXT_TREND, trend + (step_b * (1 + trend) if growing else step_b))
    barred = if_less(next_squares, 1e30, 0.0, np.inf)
    if relative or growing or seasonal == MULTIPLICATIVE:
        barred = if_less(0.0, least, barred, np.inf)
    store(trials, _LOSS, count * log(squares / count + _LEAST_VARIANCE) + 2 * logs + barred)
    store(trials, _NEXT_LOSS, count * log(next_squares / count + _LEAST_VARIANCE) + 2 * next_logs + barred)


@kernel(_nrt=False)
def _keep_lowest(trials: Singles, loss: np.int64, level: np.int64, record: Singles) -> None:
    """Copy the place, states and loss of the lowest trial to the `record`, if it beats what is there."""
    lowest = record[_LOSS]
    found = -1
    for lane in range(WIDTH):
        if trials[loss, lane] < lowest:
            lowest = trials[loss, lane]
            found = lane
    if found >= 0:
        for rate in range(_RATES):
            record[rate] = trials[rate, found]
        record[_LEVEL] = trials[level, found]
        record[_TREND] = trials[level + 1, found]
        record[_LOSS] = lowest


@kernel(_nrt=False)
def _copy(source: Singles, record: Singles) -> None:
    for row in range(len(record)):
        record[row] = source[row]


@kernel(_nrt=False)
def _set_rates(trials: Singles, bounds: Floats) -> None:
    """Hold the trials' places to the unit box, and map them to rates."""
    for rate in range(_RATES):
        place = load(trials, rate)
        place = if_less(place, 0.0, 0.0, if_less(place, 1.0, place, 1.0))
        store(trials, rate, place)
        if rate == 1 or rate == 2:  # the likelihood changes fastest at small beta and gamma
            place *= place
        store(trials, _ALPHA + rate, bounds[0, rate] + (bounds[1, rate] - bounds[0, rate]) * place)


@kernel(_nrt=False)
def _search_form(
    y: Singles, shape: Ints, bounds: Floats, schedule: Floats, moves: Singles, room: Room, initial: Floats,
    rates: Floats,
) -> None:  # fmt: skip
    """Improve the level and trend of `initial`, and fill `rates`.

    The centre is the trial whose step promises most. The next round's last lane puts that promise to the test.
    """
    tables, seasons, records = room
    best = records[0]
    centre = records[1]
    wide_rounds = int(schedule[0])
    radius = schedule[2]
    linear = shape[0] != MULTIPLICATIVE and shape[1] != MULTIPLICATIVE and shape[2] != MULTIPLICATIVE
    best[:] = 0.0
    best[0] = 0.5
    best[_LEVEL] = initial[0]
    best[_LOSS] = np.inf
    _copy(best, centre)
    for turn in range(wide_rounds + int(schedule[1])):
        wide = turn < wide_rounds
        for part in range(_PASSES):
            trials = tables[part]
            moving = load(moves[part], moves.shape[1] - 1)
            for rate in range(_RATES):
                move = load(moves[part], turn * _RATES + rate)
                store(trials, rate, 0.5 + _WIDE_RADIUS * move if wide else centre[rate] + radius * move * moving)
            _set_rates(trials, bounds)
            store(trials, _LEVEL, initial[0] if wide else centre[_LEVEL])
            store(trials, _TREND, 0.0 if wide else centre[_TREND])
        if not wide:
            radius = radius * schedule[3]
            centre[_LOSS] = np.inf
        for repeat in range(2 if wide and not linear else 1):
            for part in range(_PASSES):
                trials = tables[part]
                if repeat:  # one step from a rough start says little about a form that is not linear
                    store(trials, _LEVEL, load(trials, _NEXT_LEVEL))
                    store(trials, _TREND, load(trials, _NEXT_TREND))
                _score(y, shape, initial, trials, seasons)
                _keep_lowest(trials, np.int64(_LOSS), np.int64(_LEVEL), best)
        for part in range(_PASSES):
            _keep_lowest(tables[part], np.int64(_NEXT_LOSS), np.int64(_NEXT_LEVEL), centre)
        if centre[_LOSS] > best[_LOSS]:
            _copy(best, centre)
    initial[0] = best[_LEVEL]
    initial[1] = best[_TREND]
    for rate in range(_RATES):
        share = best[rate] ** 2 if rate == 1 or rate == 2 else best[rate]
        rates[rate] = bounds[0, rate] + (bounds[1, rate] - bounds[0, rate]) * share


@kernel
def _search_windows(
    values: Floats, starts: Ints, ends: Ints, sizes: Floats, shapes: Ints, bounds: Floats, schedules: Floats,
    wanted: Bools, spans: Ints, moves: Singles, scaled: Singles, scratch: Floats, room: Room,
    initial: Floats, rates: Floats,
) -> None:  # fmt: skip
    for window in range(len(starts)):
        y = scaled[: ends[window] - starts[window]]
        size = sizes[window]
        inverse = 1 / size if size > 0 else 0.0
        for t in range(len(y)):
            y[t] = values[starts[window] + t] * inverse + _TINY
        for form in range(len(shapes)):
            if not wanted[window, form]:
                continue
            shape = shapes[form]
            found = initial[spans[window, form, 0] : spans[window, form, 1]]
            state = scratch[: len(found)]
            for slot in range(len(state)):
                state[slot] = found[slot] * inverse if shape[2] == ADDITIVE else found[slot]
            head = min(len(y), max(len(state) - 2, 3))
            for t in range(head):
                state[0] += y[t] / head
            _search_form(y, shape, bounds[form], schedules[form], moves, room, state, rates[window, form])
            found[0] = state[0] * size
            found[1] = state[1] * size if shape[1] == ADDITIVE else state[1]
