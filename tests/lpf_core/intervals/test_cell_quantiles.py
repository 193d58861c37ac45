"""The kernels on tables of quantiles against their plain formulas."""

import numpy as np

from lpf_core.intervals.cell_quantiles import credible_gaps, hold_within, scaled_shapes

CELLS = (4, 3, 5)
LEVELS = 7


def with_holes(seed, shape):
    rng = np.random.default_rng(seed)
    return np.where(rng.random(shape) < 0.1, np.nan, rng.normal(size=shape))


def test_shapes_are_scaled_and_centred():
    shapes = with_holes(0, (6, LEVELS))
    chosen = np.random.default_rng(0).integers(6, size=CELLS)
    sizes = with_holes(1, CELLS)
    forecasts = with_holes(2, CELLS)
    expected = shapes[chosen] * sizes[..., None] + forecasts[..., None]
    np.testing.assert_array_equal(scaled_shapes(shapes, chosen, sizes, forecasts), expected)


def test_quantiles_are_clipped_and_then_floored():
    quantiles = 3 * with_holes(0, (*CELLS, LEVELS))
    forecasts = with_holes(1, CELLS)
    extents = np.abs(with_holes(2, CELLS))
    floors = np.where(with_holes(3, (*CELLS[:2], 1)) > 0, 0.0, -np.inf)
    reach = np.linspace(1, 3, LEVELS)
    most = extents[..., None] * reach
    expected = np.maximum(quantiles.clip(forecasts[..., None] - most, forecasts[..., None] + most), floors[..., None])
    hold_within(quantiles, forecasts, extents, floors, reach)
    np.testing.assert_array_equal(quantiles, expected)


def test_gaps_fade_between_one_and_a_half_sizes_and_three():
    quantiles = with_holes(0, (*CELLS, LEVELS))
    recent = with_holes(1, (*CELLS[:2], 1, LEVELS))
    factors = with_holes(2, CELLS)
    sizes = np.abs(with_holes(3, CELLS))
    forecasts = with_holes(4, (*CELLS, 1))
    volatility = np.random.default_rng(5).choice([1.0, 2.5], (*CELLS, 1))
    gaps = recent * factors[..., None] - (forecasts + (quantiles - forecasts) / volatility)
    expected = gaps * (2 - np.abs(gaps) / (1.5 * sizes[..., None] / volatility)).clip(0, 1)
    found = credible_gaps(quantiles, recent, factors, sizes, forecasts[..., 0], volatility[..., 0])
    np.testing.assert_allclose(found, expected, atol=1e-12)
