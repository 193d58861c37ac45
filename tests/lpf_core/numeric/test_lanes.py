import numba
import numpy as np

from lpf_core.numeric.lanes import (
    DOUBLE_WIDTH,
    WIDTH,
    all_less,
    double_lane_tables,
    if_less,
    lane_table,
    load,
    log,
    spread,
    spread_double,
    sqrt,
    store,
)


@numba.njit
def exercise(table):
    left, right = load(table, 0), load(table, 1)
    total = spread(0.5)
    total += (2 - left) * right / 3 + 1 / right
    store(table, 2, total)
    store(table, 3, if_less(left, right, left, 7))
    store(table, 4, log(load(table, 4)))
    store(table, 5, 9)


def test_lanes_compute_what_numpy_does():
    table = lane_table(6)
    table[:2] = left, right = np.random.default_rng(0).uniform(0.5, 4, (2, WIDTH)).astype(np.float32)
    table[4] = wide = np.geomspace(1e-30, 1e30, WIDTH)
    exercise(table)
    np.testing.assert_allclose(table[2], 0.5 + (2 - left) * right / 3 + 1 / right, atol=1e-6)
    np.testing.assert_array_equal(table[3], np.where(left < right, left, 7))
    np.testing.assert_allclose(table[4], np.log(wide), rtol=1e-6)
    assert (table[5] == 9).all()


@numba.njit
def exercise_doubles(table):
    store(table, 1, sqrt(load(table, 0)) / 3 + spread_double(0.1))
    return all_less(load(table, 0), 4.0), all_less(load(table, 0), 4.5)


def test_double_lanes_keep_their_precision():
    (table,) = double_lane_tables(1, 2)
    table[0] = np.linspace(1, 4, DOUBLE_WIDTH)
    assert exercise_doubles(table) == (False, True)
    np.testing.assert_allclose(table[1], np.sqrt(table[0]) / 3 + 0.1, rtol=1e-15)


def test_rows_start_on_a_cache_line():
    assert {lane_table(rows).ctypes.data % 64 for rows in range(1, 9)} == {0}
