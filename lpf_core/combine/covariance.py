"""Weights from how the members' errors move together."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from pydantic import Field

from lpf_core.combine.combiner import Declined, Trained, Weights, inverse_shares, shared_among_twins
from lpf_core.combine.past_forecasts import PastForecasts
from lpf_core.numeric.arrays import Floats, Ints
from lpf_core.numeric.compiled import kernel

_TWINS = 1e-3  # of a member's mean sum of squared errors: members that differ by less are not told apart
_FURTHEST = 1.0  # from equal weights, in the Euclidean norm: just far enough for all weights from 0 to 1


class Optimal(Trained):
    """The weights, summing to 1, of least error variance."""

    def learn(self, past: PastForecasts, names: Sequence[str]) -> Weights:
        return Weights(least_variance_shares(_centred(past.errors)))


class OptimalDiagonal(Trained):
    """Weights in inverse proportion to the error variance."""

    def learn(self, past: PastForecasts, names: Sequence[str]) -> Weights:
        return Weights(inverse_shares((_centred(past.errors) ** 2).sum(1)))


class OptimalRestricted(Trained):
    """The weights of least error variance that lie between 0 and 1."""

    def learn(self, past: PastForecasts, names: Sequence[str]) -> Weights | Declined:
        return shared_among_twins(past, _least_variance_on_simplex)


class Regression(Trained):
    """Least squares of the actuals on the forecasts and a constant."""

    def learn(self, past: PastForecasts, names: Sequence[str]) -> Weights:
        forecasts = _centred(past.forecasts)
        remainder = _centred(past.actuals) - forecasts.mean(0)
        shares = 1 / len(forecasts) + _least_norm(forecasts, remainder, (past.errors**2).sum(1).mean())
        return Weights(shares, float(past.actuals.mean() - (shares * past.forecasts.mean(1)).sum()))


class RegressionRestricted(Trained):
    """Least squares with a constant, and weights that sum to 1."""

    def learn(self, past: PastForecasts, names: Sequence[str]) -> Weights:
        shares = least_variance_shares(_centred(past.errors))
        return Weights(shares, float((shares * past.errors.mean(1)).sum()))


class BestSubset(Trained):
    """The mean of the two or more members whose mean has the least squared error."""

    subsets: int = Field(50_000, ge=1, le=1_000_000, description="Past this many subsets, a sample of them is tried")
    seed: int = Field(0, ge=0, description="Seed of that sample")

    def learn(self, past: PastForecasts, names: Sequence[str]) -> Weights:
        count = len(past.members)
        products = past.errors @ past.errors.T
        if count == 1:
            return Weights(np.ones(1))
        if 2**count - count - 1 <= self.subsets:
            candidates = _every_subset(count)
            return Weights(candidates[((candidates @ products) * candidates).sum(1).argmin()])
        orders = _random_orders(count, -(-self.subsets // (count - 1)), self.seed)
        order, size = _best_prefix(products, orders)
        shares = np.zeros(count)
        shares[orders[order, :size]] = 1 / size
        return Weights(shares)


def least_variance_shares(errors: Floats) -> Floats:
    """S^-1 1 / (1' S^-1 1) for S = errors @ errors.T. It is regularised as `_least_norm` says."""
    common = errors.mean(0)
    change = _least_norm(errors - common, -common, (errors**2).sum(1).mean())
    return 1 / len(errors) + change - change.mean()


def _least_norm(rows: Floats, target: Floats, size: float) -> Floats:
    """The shortest w that minimises |target - w @ rows|, with a ridge just large enough to keep |w| within bounds.

    Similar members would otherwise fit noise with huge weights of both signs.
    """
    strengths, directions = np.linalg.eigh(rows @ rows.T)
    real = strengths > max(_TWINS * size, 1e-14 * strengths[-1])
    pulls = (rows @ target) @ directions[:, real] / strengths[-1]
    strengths = strengths[real] / strengths[-1]
    ridge = 0.0
    if np.linalg.norm(pulls / strengths) > _FURTHEST:
        from scipy.optimize import brentq  # slow to import

        most = np.linalg.norm(pulls) / _FURTHEST
        ridge = brentq(
            lambda ridge: np.linalg.norm(pulls / (strengths + ridge)) - _FURTHEST, 0, most, xtol=1e-300, rtol=1e-10
        )
    return directions[:, real] @ (pulls / (strengths + ridge))


def _least_variance_on_simplex(past: PastForecasts) -> Weights | Declined:
    """The variance grows with the square of the weights' sum, so non-negative least squares finds their direction."""
    from scipy.optimize import nnls  # slow to import

    errors = _centred(past.errors)
    products = errors @ errors.T
    count = len(errors)
    root = np.linalg.cholesky(products / (products.trace() or 1.0) + 1e-12 * np.eye(count)).T
    try:
        shares, _ = nnls(np.vstack([root, np.ones(count)]), np.append(np.zeros(count), 1.0), maxiter=100 * count)
    except RuntimeError:
        return Declined("The search for the weights did not end.")
    return Weights(shares / shares.sum())


def _centred(values: Floats) -> Floats:
    shifted = values - values[..., :1]  # so that a constant centres to exact zeros
    return shifted - shifted.mean(-1, keepdims=True)


@lru_cache(maxsize=16)
def _every_subset(count: int) -> Floats:
    """The equal weights of each subset of two or more."""
    masks = (np.arange(2**count)[:, None] >> np.arange(count)) & 1
    masks = masks[masks.sum(1) >= 2]
    return masks / masks.sum(1, keepdims=True)


@lru_cache(maxsize=64)
def _random_orders(count: int, orders: int, seed: int) -> Ints:
    return np.random.default_rng(seed).permuted(np.tile(np.arange(count), (orders, 1)), axis=1)


@kernel
def _best_prefix(products: Floats, orders: Ints) -> tuple[int, int]:
    """The order and size of the best subset that starts an order. Each grows from the last, and all sizes get tried."""
    best = np.inf
    best_order = 0
    best_size = 2
    for order in range(len(orders)):
        total = 0.0
        for size in range(1, orders.shape[1] + 1):
            new = orders[order, size - 1]
            total += products[new, new]
            for place in range(size - 1):
                total += 2 * products[new, orders[order, place]]
            if size >= 2 and total / size**2 < best:
                best = total / size**2
                best_order = order
                best_size = size
    return best_order, best_size
