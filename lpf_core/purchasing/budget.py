"""Spending a budget where it saves the most.

    maximise  sum of saving[k] * packs[k]   such that   sum of price[k] * packs[k] <= budget

Each k is an increment of an order. One that follows a minimum, or a part of a supplier's order, needs that one to be
bought whole. The linear program gives the price of money. Only the increments near that price are in doubt, and a
mixed-integer program settles those in whole packs.
"""

from typing import NamedTuple

import numpy as np
import polars as pl
from scipy import sparse

from lpf_core.lp.sparse import solve_whole
from lpf_core.numeric.arrays import Bools, Floats, Ints

SECONDS = 30.0
_MOST_IN_DOUBT = 100  # increments. With no more than these, the answer is the best there is
_LEAST_WORTH = 1e-6  # of the largest saving, so that money which is left buys what saves nothing but was wanted
_TOLERANCE = 1e-7  # of the whole saving. To prove the last cent of a large budget would take all the time allowed


class Purchase(NamedTuple):
    """The share of each increment that is bought, what one more unit of money would save, and whether it is proven."""

    shares: Floats
    marginal_saving: float
    has_finished: bool


def spend(increments: pl.DataFrame, budget: float) -> Purchase:
    """Each increment has a `price` and a `saving`, and comes in so many `packs`; 0 where any share may be bought.

    `after` is the number of rows back to the increment that it needs, or 0. One that is needed is a single pack.
    """
    prices, savings, packs = (increments[name].to_numpy() for name in ("price", "saving", "packs"))
    if prices.sum() <= budget * (1 + 1e-12):
        return Purchase(np.ones(len(prices)), 0.0, True)
    needed = np.arange(len(prices)) - increments["after"].to_numpy()
    orders = np.maximum.accumulate(np.where(needed == np.arange(len(prices)), needed, 0))
    largest = np.abs(savings).max() or 1.0
    unit = np.median(prices[prices > 0])
    costs = prices / unit
    least_return = _LEAST_WORTH / costs.max()
    worth = np.maximum(savings / largest, least_return * costs)
    returns = _falling_returns(worth, costs, orders)
    best_first = np.argsort(-returns, kind="stable")
    is_bought = np.zeros(len(prices), dtype=np.bool_)
    is_bought[best_first] = prices[best_first].cumsum() <= budget
    money = float(returns[~is_bought].max(initial=0))
    marginal_saving = money * largest / unit if money > 2 * least_return else 0.0
    doubtful = _doubtful(np.abs(returns - money) * costs / packs.clip(1), best_first[is_bought.sum() :][:1], orders)
    shares = np.where(is_bought & ~doubtful, 1.0, 0.0)
    chosen = np.flatnonzero(doubtful)
    counts = packs.clip(1)
    later = chosen[needed[chosen] != chosen]
    after = sparse.lil_array((len(later), len(chosen)))
    after[np.arange(len(later)), np.searchsorted(chosen, later)] = 1.0
    after[np.arange(len(later)), np.searchsorted(chosen, needed[later])] = -counts[later]
    matrix = sparse.vstack([sparse.csr_array((costs / counts)[None, chosen]), after])
    limits = np.r_[max(budget - prices @ shares, 0.0) / unit, np.zeros(len(later))]
    whole = packs[chosen] > 0
    answer = solve_whole(
        -(worth / counts)[chosen],
        counts[chosen],
        matrix,
        np.full(len(limits), -np.inf),
        limits,
        whole,
        SECONDS,
        _TOLERANCE * max(float(worth[is_bought].sum()), 1.0),
    )
    if answer.values is not None:
        shares[chosen] = np.where(whole, np.rint(answer.values), answer.values * (1 - 1e-9)).clip(0) / counts[chosen]
    if answer.values is None or prices @ shares > budget * (1 + 1e-12):
        shares = np.where(is_bought, 1.0, 0.0)
    shares = _with_the_rest(shares, prices, packs, needed, best_first, budget)
    return Purchase(shares + 0.0, marginal_saving, answer.has_finished)


def _falling_returns(worth: Floats, costs: Floats, orders: Ints) -> Floats:
    """The worth of a unit of money in each increment. Where it would rise within an order, the increments are pooled.

    Sorting by it solves the linear program. For 100,000 items, HiGHS took over two minutes.
    """
    from scipy.optimize import isotonic_regression  # slow to import

    weights = costs.clip(1e-12)
    returns = worth / weights
    rises = (np.diff(returns) > 0) & (np.diff(orders) == 0)
    for first in np.unique(orders[1:][rises]).tolist():
        own = slice(first, np.searchsorted(orders, first, side="right"))
        returns[own] = isotonic_regression(returns[own], weights=weights[own], increasing=False).x
    return returns


def _doubtful(distances: Floats, first_unbought: Ints, orders: Ints) -> Bools:
    """The increments nearest to the price of money, with all others of their orders."""
    nearest = np.r_[np.argsort(distances, kind="stable")[:_MOST_IN_DOUBT], first_unbought]
    return np.isin(orders, orders[nearest])


def _with_the_rest(
    shares: Floats, prices: Floats, packs: Floats, needed: Ints, best_first: Ints, budget: float
) -> Floats:
    """What is left beside a large order that does not fit goes to the best of the others that do."""
    left = budget - prices @ shares
    wanted = best_first[(shares[best_first] < 1) & ((prices / packs.clip(1))[best_first] <= left)]
    for place in wanted.tolist():
        if needed[place] == place or shares[needed[place]] == 1:
            more = min(max(left, 0.0) / prices[place], 1 - shares[place]) if prices[place] else 1 - shares[place]
            more = np.floor(more * packs[place] + 1e-9) / packs[place] if packs[place] else more * (1 - 1e-9)
            shares[place] += more
            left -= more * prices[place]
    return shares
