"""Seasonal indices, each as far as the evidence bears it out.

Demand is divided by its trend and averaged over the cycles. That profile is split into bands, from single periods to
broad swings. A band's swing b is shrunk by the factor 1 - threshold * se^2 / b^2, the non-negative garrote, where the
standard error se comes from what did not recur from one cycle to the next.
"""

from functools import cache

import numpy as np
from scipy import special

from lpf_core.numeric.arrays import TINY, Floats, Ints, sums_by
from lpf_core.numeric.moving import moving_mean, moving_means, moving_medians
from lpf_core.panel.cycles import WEEK, WEEKS_A_YEAR, YEAR

# The longer of these is looked at, as seasons and opening times change.
CYCLES = 5
_LEAST_SLOTS = 180
SHIFT = 0.02  # of the mean, so that nothing is divided by zero
_WIDENING = 3  # from one band to the next
# In squared standard errors. One series has promotions and empty shelves, so it needs the square of this for what it
# has shown only once. Many series average those out, and need half.
_THRESHOLD = 4.0
_SAME_WEEK = 0.4  # of a single week's swing that the range keeps: holidays move between neighbouring weeks


def recent_slots(length: int) -> int:
    return max(CYCLES * length, _LEAST_SLOTS)


def seasonal_indices(demand: Floats, exposure: Floats, slots: Ints, length: int, pooled: bool = False) -> Floats:
    """The indices by position in a cycle of this length; all 1 where there is no whole cycle.

    `exposure` is what the other factors make of each period, and 0 where it shows no demand. `pooled` says that the
    demand is that of many series.
    """
    indices = np.ones(length)
    used = np.flatnonzero((exposure > 0) & (slots > slots[-1] - recent_slots(length)))
    if length == 1 or not len(used) or slots[used[-1]] - slots[used[0]] < length - 1 or not demand[used].any():
        return indices
    first = slots[used[0]]
    units = sums_by(slots[used] - first, demand[used])
    exposure = sums_by(slots[used] - first, exposure[used])
    exposure /= exposure.mean()
    positions = (first + np.arange(len(units))) % length
    # A median takes a part of the season for trend, until that is taken out.
    for _ in range(2 if length > WEEK else 1):
        trend = _trend(units, exposure * indices[positions], length)
        indices = _shrunk_profile(units / trend, exposure, positions, length, pooled)
        if np.ptp(indices) < TINY:
            return np.ones(length)
    sizes = sums_by(positions, trend, length)
    indices = within_evidence(indices / indices.mean(), sizes, trend[-1])
    return np.maximum(indices / indices.mean(), SHIFT)


def within_evidence(factors: Floats, sizes: Floats, level: float) -> Floats:
    """The factors, shrunk where all that they were learned from is small beside a period at today's level.

    `sizes` are the sums of the levels at which each was seen. A ratio to next to nothing says nothing of today.
    """
    return factors ** np.minimum(_WIDENING * sizes / (level + TINY * sizes), 1.0)


def _trend(units: Floats, exposure: Floats, length: int) -> Floats:
    """The moving median of a cycle. Unlike a mean it follows a step or a launch, which so leaves no season behind.

    Each end is extended by the cycle beside it, scaled by the change from one to the other. Days are taken by weeks.
    """
    block = _block(length)
    cycle = length // block
    blocks = (np.arange(len(units)) * (len(units) // block)) // len(units)
    seen = np.flatnonzero(np.bincount(blocks, exposure))
    rates = np.bincount(blocks, units)[seen] / np.bincount(blocks, exposure)[seen]
    rates = np.interp(np.arange(blocks[-1] + 1), seen, rates)
    floor = SHIFT * rates.mean()
    half = cycle // 2
    near = max(cycle // _WIDENING**2, 1)

    def before(values: Floats) -> Floats:
        later = values[min(cycle, len(values) - near) :][:near]
        return values[cycle - half : cycle] * (values[:near].sum() + floor) / (later.sum() + floor)

    extended = np.concatenate([before(rates), rates, before(rates[::-1])[::-1]])
    trend = moving_medians(extended, 2 * half + 1) + SHIFT * moving_mean(extended, 2 * half + 1)[half:-half]
    return np.interp(np.linspace(0, len(trend) - 1, len(units)), np.arange(len(trend)), trend + TINY * floor)


def _shrunk_profile(detrended: Floats, exposure: Floats, positions: Ints, length: int, pooled: bool) -> Floats:
    widths = _widths(length)
    weights = sums_by(positions, exposure, length)
    profile = sums_by(positions, detrended, length) / (weights + TINY)
    deviations = detrended - exposure * profile[positions]
    freedom = sums_by(positions, exposure * (1 - exposure / (weights[positions] + TINY)), length)
    seen_once = np.bincount(positions[exposure > 0], minlength=length) < 2
    if seen_once.any():  # a brief peak may then be one order, or a feast that moves
        profile = np.where(seen_once, _around(profile, weights, 1 if pooled else _WIDENING), profile)
    threshold = np.where(seen_once & (not pooled), _THRESHOLD, 1.0) * _THRESHOLD / (2 if pooled else 1)
    if length == YEAR:  # a day on which the years disagree must not leak into the bands of its weeks
        usual = _around(profile, weights, _WIDENING**3)
        variances = sums_by(positions, deviations**2, length) / np.maximum(freedom, 0.5) / (weights + TINY)
        profile = usual + (profile - usual) * _garrote((profile - usual) ** 2, variances)
        threshold /= 2 if pooled else 1

    cycles = moving_means(weights[None], widths, True) + TINY
    smooth = moving_means((profile * weights)[None], widths, True) / cycles
    mean = (profile * weights).sum() / weights.sum()
    wider = np.vstack([smooth[1:], np.full(length, max(np.median(smooth[-1]), mean / 2))])
    sizes = wider + SHIFT * mean + TINY
    bands = (smooth - wider) / sizes
    smooth = moving_means(deviations[None], np.append(widths, length | 1), False)
    squares = np.array([sums_by(positions, row**2, length) for row in np.diff(smooth, axis=0)]) / sizes**2
    typical = np.median(bands**2 * cycles, axis=1) / special.chdtri(1, 0.5)
    if pooled:  # a range is smooth, and its wide swings are no better known for that
        typical[1:] = np.inf
    variances = threshold * _noise(squares, freedom, widths, typical) / cycles
    variances[0] *= 2 if pooled else 1  # single periods are many, and some agree by chance
    shares = _garrote(moving_means(bands**2, widths, True), variances) * np.minimum(2 * cycles, 1.0)
    if pooled and length == WEEKS_A_YEAR:
        shares[0] *= _SAME_WEEK
    return (1 + shares * bands).prod(axis=0)


def _garrote(squares: Floats, variances: Floats) -> Floats:
    return (1 - variances / (squares + TINY**2)).clip(0)


def _noise(squares: Floats, freedom: Floats, widths: Ints, typical: Floats) -> Floats:
    """The variance of one cycle by [band, position]: that of the whole band, or more where the cycles disagree.

    A wide band has few independent values, so its variance is shrunk to twice that of the next finer one, or to the
    `typical` square of its own swings if that is less. That is all there is until a position has been seen twice.
    """
    pooled = np.empty(len(widths))
    assumed = np.inf
    for band, width in enumerate(widths.tolist()):
        weight = 2 * _WIDENING * width
        pooled[band] = (squares[band].sum() + weight * min(assumed, typical[band])) / (freedom.sum() + weight)
        assumed = 2 * pooled[band]
    local = moving_means(squares, widths, True) / np.maximum(moving_means(freedom[None], widths, True), 0.5)
    return np.maximum(pooled[:, None], local)


def _around(profile: Floats, weights: Floats, blocks: int) -> Floats:
    """The profile's moving median over so many weeks or, where periods are longer, periods."""
    length = len(profile)
    half = _block(length) * blocks // 2
    seen = np.flatnonzero(weights)
    return moving_medians(np.interp(np.arange(-half, length + half), seen, profile[seen], period=length), 2 * half + 1)


def _block(length: int) -> int:
    return WEEK if length == YEAR else 1


@cache
def _widths(length: int) -> Ints:
    """The width of each band: 1, 3, 9 and so on, up to half the cycle."""
    widths = [1]
    while 2 * _WIDENING * widths[-1] <= length:
        widths.append(_WIDENING * widths[-1])
    return np.array(widths)
