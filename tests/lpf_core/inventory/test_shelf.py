"""The shelf's arithmetic, by hand and by its balance."""

import numpy as np
import pytest

from lpf_core.inventory.shelf import advance


@pytest.mark.parametrize(
    ("stock", "receipts", "demand", "lost", "expected"),
    [
        (5, 2, 4, True, (3, 0, 0)),
        (5, 2, 9, True, (0, 2, 2)),
        (5, 2, 9, False, (-2, 2, 2)),
        (-6, 2, 3, False, (-7, 7, 3)),  # receipts go to those who wait
        (-6, 8, 3, False, (-1, 1, 1)),
    ],
)
def test_a_period_by_hand(stock, receipts, demand, lost, expected):
    assert advance(float(stock), float(receipts), float(demand), lost) == expected


def test_where_sales_are_lost_all_that_came_is_sold_or_left():
    receipts, demand = np.random.default_rng(0).poisson(4.0, (2, 200)).astype(float)
    stock = 0.0
    sold = 0.0
    for received, wanted in zip(receipts, demand, strict=True):
        stock, _, unmet = advance(stock, received, wanted, True)
        sold += wanted - unmet
    assert sold + stock == receipts.sum()
    assert sold < demand.sum()
