"""The demand between any two times on paths that have a figure for each period.

A part of a period gets that share of the period's mean and of its variance. That is the bridge of a gamma process or,
for whole units, of a negative binomial one. Times are those of `as_of.py`.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from lpf_core.numeric.arrays import Floats, Ints
from lpf_core.numeric.compiled import inner_kernel, kernel

INSTANT = 1e-7  # of a period: two times that lie nearer are the same
_MOST_EVEN = 1e6  # the concentration of a demand that hardly varies
_FEW_UNITS = 12  # are shared out one by one
_LEAST_SHAPE = 0.5  # of a gamma distribution for which Wilson and Hilferty's cube of a normal one will do

# Every series gets the same draws, so that no number depends on the batches. They come from a table, as a loop over
# that takes many paths at once and numba's generators do not. Its length and the strides through it are primes.
MOST_PATHS = 8191
_TO_NEXT_TIME = 1031
_TO_NEXT_DRAW = 2503
_UNIFORMS = np.tile(np.random.default_rng(0).permutation((np.arange(MOST_PATHS) + 0.5) / MOST_PATHS), 2)
_NORMALS = special.ndtri(_UNIFORMS)


class Demand(NamedTuple):
    """An item's demand to come. Its last period stands for all later ones."""

    paths: Floats  # [period, path]
    first: int  # the time at which the first period starts
    concentrations: Floats  # [period]; the higher, the more evenly demand is spread within it
    counts: bool  # whether it comes in whole units


@kernel
def demand_of(paths: Floats, first: int, counts: bool) -> Demand:
    concentrations = np.full(len(paths), _MOST_EVEN)
    for period in range(len(paths)):
        mean, variance = moments(paths[period])
        excess = variance - mean if counts else variance
        if excess > 0:
            concentrations[period] = min(max(mean**2 / excess, 1 / _MOST_EVEN), _MOST_EVEN)
    return Demand(paths, first, concentrations, counts)


@inner_kernel
def moments(values: Floats) -> tuple[float, float]:
    """The mean and the variance."""
    total = 0.0
    for place in range(len(values)):
        total += values[place]
    mean = total / len(values)
    squares = 0.0
    for place in range(len(values)):
        squares += (values[place] - mean) ** 2
    return mean, squares / len(values)


@kernel
def demand_between(demand: Demand, times: Floats, chosen: Ints) -> Floats:
    """By [step, path], the demand from each of some rising times to the next, on the `chosen` paths."""
    paths = demand.paths
    steps = np.zeros((len(times), len(chosen)))  # the first is the part of a period that has passed
    left = np.empty(len(chosen))
    parts = np.empty(len(chosen))
    time = np.floor(times[0] + INSTANT)
    period_end = time
    for step in range(len(times)):
        while time < times[step] - INSTANT:
            period = min(int(np.floor(time + INSTANT)) - demand.first, len(paths) - 1)
            if time > period_end - INSTANT:
                period_end += 1
                for path in range(len(chosen)):
                    left[path] = paths[period, chosen[path]]
            if times[step] > period_end - INSTANT:
                for path in range(len(chosen)):
                    steps[step, path] += left[path]
                time = period_end
                continue
            share = (times[step] - time) / (period_end - time)
            concentration = demand.concentrations[period] * (period_end - time)
            first_draw = int(np.rint((times[step] - demand.first) * _TO_NEXT_TIME)) * _TO_NEXT_TIME
            _draw_parts(left, share, concentration, demand.counts, first_draw + chosen[0], parts)
            for path in range(len(chosen)):
                steps[step, path] += parts[path]
                left[path] -= parts[path]
            time = times[step]
    return steps[1:]


@inner_kernel
def expected_between(means: Floats, first: int, start: float, end: float) -> float:
    """The expected demand between two times, from that of each period."""
    total = 0.0
    for time in range(int(np.floor(start + INSTANT)), int(np.ceil(end - INSTANT))):
        total += means[min(time - first, len(means) - 1)] * (min(end, time + 1) - max(start, time))
    return total


@inner_kernel
def _draw_parts(wholes: Floats, share: float, concentration: float, counts: bool, draw: int, parts: Floats) -> None:
    """Beta or beta-binomial draws, into `parts`."""
    few = 0
    many = 0
    for path in range(len(wholes)):
        few = max(few, int(wholes[path]) if counts and wholes[path] <= _FEW_UNITS else 0)
        many += wholes[path] > _FEW_UNITS
        parts[path] = 0.0
    for unit in range(few):  # Polya's urn
        uniforms = _UNIFORMS[(draw + unit * _TO_NEXT_DRAW) % MOST_PATHS :]
        for path in range(len(wholes)):
            falls_in = uniforms[path] * (concentration + unit) < share * concentration + parts[path]
            parts[path] += 1.0 if falls_in & (unit < wholes[path]) else 0.0
    if counts and not many:
        return
    uniforms = _UNIFORMS[draw % MOST_PATHS :]
    roundings = _UNIFORMS[(draw + 2 * _TO_NEXT_DRAW) % MOST_PATHS :]
    normals = _NORMALS[draw % MOST_PATHS :]
    others = _NORMALS[(draw + _TO_NEXT_DRAW) % MOST_PATHS :]
    for path in range(len(wholes)):
        whole = wholes[path]
        with_counting = concentration * max(whole - 1, 1.0) / (concentration + whole) if counts else concentration
        part = whole * _beta(share, with_counting, uniforms[path], normals[path], others[path])
        rounded = np.floor(part + roundings[path]) if whole > _FEW_UNITS else parts[path]
        parts[path] = rounded if counts else part


@inner_kernel
def _beta(mean: float, concentration: float, uniform: float, normal: float, other: float) -> float:
    """A ratio of gamma draws. Where demand comes in lumps, it is one of two values with the right mean and variance."""
    scale = 1 / np.sqrt(concentration)
    part = mean * _cube(normal, scale * (1 / (3 * np.sqrt(mean))))
    smooth = part / (part + (1 - mean) * _cube(other, scale * (1 / (3 * np.sqrt(1 - mean)))))
    lumpy = mean + ((1.0 if uniform < mean else 0.0) - mean) / np.sqrt(concentration + 1)
    return float(lumpy if concentration * min(mean, 1 - mean) < _LEAST_SHAPE else smooth)


@inner_kernel
def _cube(normal: float, deviation: float) -> float:
    """A gamma draw with a mean of 1, from the standard deviation of its cube root."""
    root = max(1 + deviation * (normal - deviation), INSTANT)
    return root * root * root
