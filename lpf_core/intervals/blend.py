"""The weight that another forecast of the quantiles gets, from a linear program over the panel."""

import numpy as np

from lpf_core.intervals.shape import LEVELS
from lpf_core.lp.highs import Dual, Hinges
from lpf_core.models.base import DECILES
from lpf_core.numeric.arrays import Floats

DECILE_COLUMNS = np.searchsorted(LEVELS, DECILES)
MOST_ROWS = 800  # of a program: they settle one weight well enough
_PRIOR_WEIGHT = 40.0  # in independent errors at a gap of 1
_LARGEST_GAP = 2.0  # in sizes of error; a wider one is no more evidence
_PARTS = np.arange(len(DECILES)).reshape(3, -1)  # the lower, middle and upper deciles each get a weight


def learn_weights(actuals: Floats, own: Floats, other: Floats, evidence: float, prior: float) -> Floats:
    """The weight of `other` at each of `LEVELS`. Deciles are [row, decile], and all is in units of the errors' size.

        minimise  sum over rows and deciles t of pinball_t(actual - own_t - w * (other_t - own_t))  over 0 <= w <= 1

    The answer is shrunk to the `prior`, the more the less `evidence` there is and the less the two differ.
    """
    weights = []
    for part in _PARTS:
        levels = np.tile(np.array(DECILES)[part], len(actuals))
        gaps = (other - own)[:, part].ravel()
        errors = (actuals[:, None] - own[:, part]).ravel()
        moves = gaps != 0
        pinball = Hinges(gaps[moves, None], errors[moves], levels[moves] - 1, levels[moves])
        bounds = Hinges(np.ones((2, 1)), np.array([0.0, 1.0]), np.array([0.0, -np.inf]), np.array([np.inf, 0.0]))
        outcome, found = Dual(np.zeros(1), Hinges.stacked([pinball, bounds], 1)).solve()
        information = evidence * np.minimum(gaps**2, _LARGEST_GAP**2).mean()
        credibility = information / (information + _PRIOR_WEIGHT)
        weights.append(prior + credibility * (found[0] - prior) if outcome.solved else prior)
    return np.interp(LEVELS, np.array(DECILES)[_PARTS].mean(axis=1), weights)
