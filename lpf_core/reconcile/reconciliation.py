"""Reconciling the forecasts of every origin, by a blend of methods that is learned from the origins before it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from lpf_core.lp.sparse import solve_quadratic
from lpf_core.numeric.arrays import Bools, Floats, Ints, ratio
from lpf_core.reconcile.goal_program import within_bounds
from lpf_core.reconcile.mint import MinT
from lpf_core.settings import RECONCILIATIONS

_REFITS = 4  # times that the variances and the blend are learned along the backtest
_PRIOR_ERRORS = 2.0  # of the size that a node's history foretells, beside its own
_LEAST_RESIDUALS = 4
_PRIOR_BLEND = np.array([0.1, 0.3, 0.3, 0.3])  # by RECONCILIATIONS
_LEARNED_SHARE = 0.5  # of the blend. All nodes share their good and bad periods, so the backtest never settles it


@dataclass(frozen=True)
class BaseForecasts:
    """Some nodes' expected demand before reconciling, with what is needed to weigh it."""

    means: Floats  # [node, origin, step]; the recent level where there is no forecast
    made: Bools  # [node, origin]; whether there is one
    closed: Bools  # [node, origin, step]
    floored: Bools  # [node, origin]
    sizes: Floats  # [node, origin]; the size of error that the history foretells
    actuals: Floats  # [node, period]; period p follows origin p. NaN where it is unknown


@dataclass(frozen=True)
class Blend:
    """Each method's weight at the last origin, and its backtest error over that of bottom-up."""

    weights: Floats
    relative_errors: Floats


def reconcile(nodes: BaseForecasts, matrix: sparse.csr_array, levels: Ints, horizon: int, method: str) -> Blend:
    """Reconcile `nodes.means` in place. Nodes are the groups and then the series; each of `levels` counts alike.

    At past origins a forecast under its floor is raised to it. At the last, the goal program makes up for that.
    """
    count = matrix.shape[0]
    origins = nodes.means.shape[1] - 1
    methods = len(RECONCILIATIONS)
    refits = np.unique(np.ceil(np.arange(_REFITS + 1) * origins / _REFITS))
    variances = _Variances.of(nodes, horizon)
    shares = 1 / np.bincount(levels)[levels]
    spans = [slice(horizon), slice(horizon, None)] if nodes.means.shape[2] > horizon else [slice(horizon)]
    products = np.zeros((len(refits), len(levels), methods, methods))  # of errors, by the first refit to know them
    for origin in range(origins + 1):
        if origin in refits:
            spread, reconcilers = variances.reconcilers(matrix, origin, shares)
            by_node = products[refits <= origin].sum(axis=0)
            # Each node's errors over their own size, so that no single spike decides.
            known = np.einsum("n,nij->ij", np.nan_to_num(ratio(shares, np.einsum("nii->n", by_node))), by_node)
            weights = _blend(known) if method == "auto" else 1.0 * (np.array(RECONCILIATIONS) == method)
        means = nodes.means[:, origin]
        high = np.where(nodes.closed[count:, origin], 0.0, np.inf)
        low = np.where(nodes.floored[count:, origin, None] | (high == 0), 0.0, -np.inf)
        # The horizon apart from the steps after it, so that no lead time changes a digit of it.
        for steps in spans:
            each = np.array([reconciler(np.ascontiguousarray(means[:, steps])) for reconciler in reconcilers])
            for step in range(min(horizon, origins - origin)) if steps is spans[0] else ():
                held = each[..., step].clip(low[:, step], high[:, step]).T
                errors = np.nan_to_num(nodes.actuals[:, origin + step, None] - np.vstack([matrix @ held, held]))
                products[np.searchsorted(refits, origin + step + 1)] += errors[:, :, None] * errors[:, None]
            means[count:, steps] = np.einsum("m,mns->ns", weights, each)
        for step in range(means.shape[1]) if origin == origins and method != "bottom_up" else ():
            means[count:, step] = within_bounds(matrix, means[count:, step], low[:, step], high[:, step], spread)
        means[count:] = means[count:].clip(low, high)
        means[:count] = matrix @ means[count:]
    squares = np.diag(known)
    return Blend(weights, np.sqrt(squares / squares[0]) if squares[0] else np.full(methods, np.nan))


@dataclass(frozen=True)
class _Variances:
    """The errors of the base forecasts, by [node, the origin that first knows them]."""

    first_steps: Floats
    squares: Floats  # of all steps
    counts: Floats
    sizes: Floats

    @staticmethod
    def of(nodes: BaseForecasts, horizon: int) -> "_Variances":
        origins = nodes.actuals.shape[1]
        first_steps, squares, counts = np.zeros((3, len(nodes.means), origins + 1))
        for step in reversed(range(min(horizon, origins))):
            errors = nodes.actuals[:, step:] - nodes.means[:, : origins - step, step]
            errors[~nodes.made[:, : origins - step]] = np.nan
            squares[:, step + 1 :] += np.nan_to_num(errors) ** 2
            counts[:, step + 1 :] += ~np.isnan(errors)
            first_steps[:, step + 1 :] = errors
        return _Variances(first_steps, squares.cumsum(axis=1), counts.cumsum(axis=1), nodes.sizes)

    def reconcilers(
        self, matrix: sparse.csr_array, origin: int, shares: Floats
    ) -> tuple[Floats, list[Callable[[Floats], Floats]]]:
        """The goal program's variances as known at an origin, and each of `RECONCILIATIONS` as a function.

        Those are mean squared errors over the horizon, times the root of the number of nodes in the level: the errors
        of a level's many nodes are alike, and do not cancel as far as independent ones would.
        """
        prior = _PRIOR_ERRORS * self.sizes[:, origin] ** 2
        residuals = self.first_steps[:, 1 : origin + 1]
        spread = (self.squares[:, origin] + prior) / (self.counts[:, origin] + _PRIOR_ERRORS) / np.sqrt(shares)
        seen = (~np.isnan(residuals)).sum(axis=1)
        residuals = np.nan_to_num(residuals)
        one_step = ((residuals**2).sum(axis=1) + prior) / (seen + _PRIOR_ERRORS)
        diagonal = MinT.of(matrix, one_step)
        shrunk = diagonal
        if origin >= _LEAST_RESIDUALS:
            shrunk = MinT.shrunk(matrix, residuals, one_step * (1 - seen / (origin + _PRIOR_ERRORS)))
        return spread, [
            lambda base: base[matrix.shape[0] :],
            MinT.of(matrix, spread).series,
            diagonal.series,
            shrunk.series,
        ]


def _blend(products: Floats) -> Floats:
    """Weights from 0 that sum to 1: part of the way from the prior to those with the least squared error."""
    if not products.trace() > 0:
        return _PRIOR_BLEND
    count = len(products)
    hessian = 1e3 * products / products.trace() + 0.1 * np.eye(count)  # the ridge settles methods that are alike
    found = solve_quadratic(hessian, np.zeros(count), np.zeros(count), np.ones(count), total=1.0)
    return _PRIOR_BLEND if found is None else _PRIOR_BLEND + _LEARNED_SHARE * (found / found.sum() - _PRIOR_BLEND)
