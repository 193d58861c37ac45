"""Spending a budget where it saves the most.

    maximise  sum of saving[k] * packs[k]   such that   sum of price[k] * packs[k] <= budget

Each k is an increment of one item's order, and later increments save less. The linear program gives the price of money.
Only the increments near that price are in doubt, and a mixed-integer program settles those in whole packs.
"""

import numpy as np
import polars as pl
from scipy import sparse

from lpf_core.lp.sparse import solve_sparse
from lpf_core.numeric.arrays import Floats

_MOST_IN_DOUBT = 100  # increments. With no more than these, the answer is the best there is


def spend(increments: pl.DataFrame, budget: float) -> tuple[Floats, float]:
    """The units to buy of each increment, and what one more unit of money would save.

    An item's increments are adjacent. Where it `has_minimum`, its first is all or nothing and comes first.
    """
    rows = increments["unique_id"].rle_id().to_numpy()
    units = increments["units"].to_numpy()
    savings = increments["saving"].to_numpy()
    prices = units * increments["unit_cost"].to_numpy()
    has_minimum = increments["has_minimum"].to_numpy()
    if prices.sum() <= budget:
        return units, 0.0
    firsts = np.searchsorted(rows, rows)
    packs = increments["pack"].to_numpy()
    is_minimum = has_minimum & (firsts == np.arange(len(rows)))
    whole = (packs > 0) | is_minimum
    counts = np.where(is_minimum | ~whole, 1.0, np.rint(units / packs.clip(1e-300)))
    worth = savings / (np.abs(savings).max() or 1.0)
    unit = np.median(prices[prices > 0])
    shares, money = _relaxed(worth, prices / unit, budget / unit)
    gains = (worth - money * prices / unit) / counts
    # An increment is in doubt with its item's minimum, on which it depends.
    doubtful = np.zeros(len(rows), dtype=np.bool_)
    doubtful[np.argsort(np.where(prices > 0, np.abs(gains), np.inf), kind="stable")[:_MOST_IN_DOUBT]] = True
    doubtful |= (shares > 1e-9) & (shares < 1 - 1e-9)
    lots = has_minimum & np.isin(firsts, firsts[doubtful])
    doubtful |= lots
    taken = np.where(doubtful, 0.0, np.rint(shares) * np.where(has_minimum, np.rint(shares[firsts]), 1.0))
    taken[(prices == 0) & ~doubtful] = 1.0
    chosen = np.flatnonzero(doubtful)
    later = np.flatnonzero(lots & ~is_minimum)
    after = sparse.lil_array((len(later), len(chosen)))
    after[np.arange(len(later)), np.searchsorted(chosen, later)] = 1.0
    after[np.arange(len(later)), np.searchsorted(chosen, firsts[later])] = -counts[later]
    matrix = sparse.vstack([sparse.csr_array((prices / counts / unit)[None, chosen]), after])
    limits = np.r_[max(budget - prices @ taken, 0.0) / unit, np.zeros(len(later))]
    found = solve_sparse(
        -(worth / counts)[chosen], counts[chosen], matrix, np.full(len(limits), -np.inf), limits, whole[chosen]
    )
    if found:
        taken[chosen] = np.where(whole[chosen], np.rint(found.values), found.values * (1 - 1e-9)) / counts[chosen]
    return taken * units, money * np.abs(savings).max() / unit


def _relaxed(worth: Floats, prices: Floats, budget: float) -> tuple[Floats, float]:
    """The share of each increment where any share may be bought, and the price of money.

    With its one constraint, sorting solves this program. For 100,000 items, HiGHS took over two minutes.
    """
    shares = (worth > 0).astype(np.float64)
    priced = np.flatnonzero((worth > 0) & (prices > 0))
    best = priced[np.argsort(-worth[priced] / prices[priced], kind="stable")]
    shares[best] = (1 + (budget - prices[best].cumsum()) / prices[best]).clip(0, 1)
    unmet = best[shares[best] < 1]
    return shares, float(worth[unmet[0]] / prices[unmet[0]]) if len(unmet) else 0.0
