"""The arithmetic on tables of quantiles, which have a last axis of levels and are the largest arrays of a run.

Each other argument broadcasts to the cells of the table, unless it says otherwise.
"""

import numpy as np

from lpf_core.numeric.arrays import Floats, Ints, for_kernel
from lpf_core.numeric.compiled import kernel

_FADE_FROM = 1.5  # in sizes of error; a gap fades from here to nothing at twice as far
_NO_SIZE = 1e-300  # beside a size of error, which may be zero


def scaled_shapes(shapes: Floats, chosen: Ints, sizes: Floats, forecasts: Floats) -> Floats:
    """forecast + size * shape, for the row of `shapes` that is `chosen` in each cell."""
    quantiles = np.empty((*chosen.shape, shapes.shape[1]))
    sizes, forecasts = (_by_cell(each, quantiles) for each in (sizes, forecasts))
    _scale(for_kernel(shapes), chosen.ravel(), sizes, forecasts, quantiles.reshape(-1, shapes.shape[1]))
    return quantiles


def hold_within(quantiles: Floats, forecasts: Floats, extents: Floats, floors: Floats, reach: Floats) -> None:
    """Moves each quantile to within its level's `reach`, in extents, of the forecast, and then up to the floor."""
    forecasts, extents, floors = (_by_cell(each, quantiles) for each in (forecasts, extents, floors))
    _hold(quantiles.reshape(-1, len(reach), copy=False), forecasts, extents, floors, reach)


def credible_gaps(
    quantiles: Floats, recent: Floats, factors: Floats, sizes: Floats, forecasts: Floats, volatility: Floats
) -> Floats:
    """The gaps to a series' recent quantiles, fading out where they are wide: a trend or a season lies between.

    A row of `recent` serves all steps of an origin, and is multiplied by the factor of each. It shows plain days, so
    it is set against the quantiles as they would lie about the forecast without their `volatility`.
    """
    gaps = quantiles.copy()
    levels = gaps.shape[-1]
    cells = (_by_cell(each, gaps) for each in (factors, sizes, forecasts, volatility))
    _to_gaps(gaps.reshape(-1, levels), for_kernel(recent.reshape(-1, levels)), *cells)
    return gaps


def _by_cell(values: Floats, table: Floats) -> Floats:
    return for_kernel(np.broadcast_to(values, table.shape[:-1])).reshape(-1)


@kernel(_nrt=False)
def _scale(shapes: Floats, chosen: Ints, sizes: Floats, forecasts: Floats, quantiles: Floats) -> None:
    for cell in range(len(quantiles)):
        shape = shapes[chosen[cell]]
        for level in range(len(shape)):
            quantiles[cell, level] = shape[level] * sizes[cell] + forecasts[cell]


@kernel(_nrt=False)
def _hold(quantiles: Floats, forecasts: Floats, extents: Floats, floors: Floats, reach: Floats) -> None:
    for cell in range(len(quantiles)):
        forecast = forecasts[cell]
        extent = extents[cell]
        floor = floors[cell]
        for level in range(len(reach)):
            most = extent * reach[level]
            held = np.minimum(np.maximum(quantiles[cell, level], forecast - most), forecast + most)
            quantiles[cell, level] = np.maximum(held, floor)


@kernel(_nrt=False)
def _to_gaps(
    table: Floats, recent: Floats, factors: Floats, sizes: Floats, forecasts: Floats, volatility: Floats
) -> None:
    for cell in range(len(table)):
        own = recent[cell * len(recent) // len(table)]
        factor = factors[cell]
        plain = 1 / volatility[cell]
        centre = (1 - plain) * forecasts[cell]
        fading = -1 / (_FADE_FROM * plain * sizes[cell] + _NO_SIZE)
        for level in range(len(own)):
            gap = own[level] * factor - (centre + plain * table[cell, level])
            table[cell, level] = gap * np.minimum(np.maximum(abs(gap) * fading + 2, 0.0), 1.0)
