"""The demand between any two times on paths that have a figure for each period.

A part of a period gets that share of the period's mean and of its variance. That is the bridge of a gamma process or,
for whole units, of a negative binomial one. Times are those of `as_of.py`.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from lpf_core.numeric.arrays import Floats, Ints
from lpf_core.numeric.compiled import kernel

INSTANT = 1e-7  # of a period: two times that lie nearer are the same
_MOST_EVEN = 1e6  # the concentration of a demand that hardly varies
_FEW_UNITS = 12  # are shared out one by one
_LEAST_SHAPE = 0.5  # of a gamma distribution for which Wilson and Hilferty's cube of a normal one will do

# Every series gets the same draws, so that no number depends on the batches. A table is five times as fast as numba's
# beta and binomial generators. Its length and the strides through it are primes.
_DRAWS = 8191
_TO_NEXT_TIME = 1031
_TO_NEXT_DRAW = 2503
_UNIFORMS = np.random.default_rng(0).permutation((np.arange(_DRAWS) + 0.5) / _DRAWS)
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


@kernel(fastmath=True)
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
            for path in range(len(chosen)):
                part = _part(left[path], share, concentration, demand.counts, first_draw + chosen[path])
                steps[step, path] += part
                left[path] -= part
            time = times[step]
    return steps[1:]


@kernel
def expected_between(means: Floats, first: int, start: float, end: float) -> float:
    """The expected demand between two times, from that of each period."""
    total = 0.0
    for time in range(int(np.floor(start + INSTANT)), int(np.ceil(end - INSTANT))):
        total += means[min(time - first, len(means) - 1)] * (min(end, time + 1) - max(start, time))
    return total


@kernel
def _part(whole: float, share: float, concentration: float, counts: bool, draw: int) -> float:
    """A beta or a beta-binomial draw."""
    if not whole:
        return 0.0
    if not counts:
        return whole * _beta(share, concentration, draw)
    if whole > _FEW_UNITS:
        with_counting = concentration * (whole - 1) / (concentration + whole)
        rounding = _UNIFORMS[(draw + 2 * _TO_NEXT_DRAW) % _DRAWS]
        return float(np.floor(whole * _beta(share, with_counting, draw) + rounding))
    part = 0.0
    for unit in range(int(whole)):  # Polya's urn
        part += (
            _UNIFORMS[(draw + unit * _TO_NEXT_DRAW) % _DRAWS] * (concentration + unit) < share * concentration + part
        )
    return part


@kernel
def _beta(mean: float, concentration: float, draw: int) -> float:
    """A ratio of gamma draws. Where demand comes in lumps, it is one of two values with the right mean and variance."""
    if concentration * min(mean, 1 - mean) < _LEAST_SHAPE:
        return float(mean + ((_UNIFORMS[draw % _DRAWS] < mean) - mean) / np.sqrt(concentration + 1))
    part = _gamma(mean * concentration, draw)
    return part / (part + _gamma((1 - mean) * concentration, draw + _TO_NEXT_DRAW))


@kernel
def _gamma(shape: float, draw: int) -> float:
    root = max(1 - 1 / (9 * shape) + _NORMALS[draw % _DRAWS] / (3 * np.sqrt(shape)), INSTANT)
    return float(shape * root * root * root)
