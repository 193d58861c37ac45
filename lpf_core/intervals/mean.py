"""The expected value of demand. The published forecast aims nearer the median, which is lower where demand is spiky."""

import numpy as np

from lpf_core.intervals.known_errors import KnownErrors
from lpf_core.intervals.own_errors import LARGEST_STANDARDISED
from lpf_core.numeric.arrays import Bools, Floats

_PRIOR_DEVIATIONS = np.array([0.03, 0.3])  # of the two coefficients


def mean_terms(forecasts: Floats, sizes: Floats, levels: Floats, regular: Bools) -> Floats:
    """The two terms of: mean = forecast + a * min(size, level) + b * (level - forecast), with a last axis for them.

    `levels` are the recent means. Slow movers are forecast by their mean already, and have no second term.
    """
    return np.stack([np.minimum(sizes, levels), (levels - forecasts) * (regular & (sizes > 0))], axis=-1)


def learn_mean(known: KnownErrors, errors: Floats, terms: Floats, sizes: Floats, levels: Floats) -> Floats:
    """a and b, by least squares with weights 1 / size, shrunk to zero. The errors that are left then add up to little.

    A small bias is mostly the luck of the backtest's periods, so the prior widens only with a large one.
    """
    design = terms.T / sizes
    standardised = errors / sizes
    weights = sizes / sizes.sum()
    # A few large series decide a total, and they are less evidence than as many of one size.
    evidence = known.evidence(standardised)
    variance = (weights * np.minimum(standardised**2, LARGEST_STANDARDISED**2)).sum() + 1e-12
    weighted = design * weights * min(evidence.sum(), 1 / (weights**2 / evidence).sum()) / variance
    bias = errors.sum() / (levels.sum() or np.inf)
    information = np.einsum("ik,jk->ij", weighted, design) + np.diag(1 / (_PRIOR_DEVIATIONS**2 + [bias**8, 0.0]))
    return np.linalg.solve(information, np.einsum("ij,j->i", weighted, standardised))
