"""A point near the optimum of a large program, by a few interior-point steps. Only speed depends on it."""

import numpy as np

from lpf_core.lp.generation import Pairs
from lpf_core.lp.highs import Hinges
from lpf_core.numeric.arrays import Floats

_MOST_STEPS = 25
_PAIR_STEPS = 6


def starting_point(costs: Floats, blocks: list[Hinges], pairs: list[Pairs]) -> Floats:
    """Follows the central path of the dual. The many small kinks of the pairs make them one smooth term.

    With r the residuals and m the multipliers, the optimum has rows' m = costs - descent of the pairs, and
    r = above - below with above * (high - m) = below * (m - low) = 0.
    """
    z = np.zeros(len(costs))
    hinges = Hinges.stacked(blocks, len(costs))
    terms = sum(map(len, blocks)) + sum(map(len, pairs))
    if not (hinges.low < hinges.high).all():
        hinges = hinges.take(np.flatnonzero(hinges.low < hinges.high))
    rows = hinges.rows
    target = hinges.target
    low = np.maximum(hinges.low, -terms)
    high = np.minimum(hinges.high, terms)  # steep enough for a constraint
    columns = np.ascontiguousarray(rows.T, dtype=np.float32)  # twice as fast, and exact enough for a start
    eased = np.empty_like(columns)
    to_low = np.clip(-low, 0.02 * (high - low), 0.98 * (high - low))
    to_high = high - low - to_low
    above = np.maximum(target, 0.0) + 0.3 / np.maximum(to_high, 1.0)
    below = above - target + 0.3 / np.maximum(to_low, 1.0)
    ridge = 1e-9 * np.eye(len(z))
    with np.errstate(all="ignore"):
        for step in range(_MOST_STEPS):
            gap = (above @ to_high + below @ to_low) / max(2 * len(target), 1)
            if gap < 20 / len(z) ** 0.5 / max(len(target), 1000) and step >= (_PAIR_STEPS if pairs else 0):
                break
            aim = 0.1 * gap
            ease = 1 / (above / to_high + below / to_low)
            pull = ease * (target - z.astype(np.float32) @ columns + aim / to_low - aim / to_high)
            np.multiply(columns, np.sqrt(ease).astype(np.float32), out=eased)
            curvature = eased @ eased.T + ridge
            descent = columns @ (low + to_low + pull).astype(np.float32) - costs
            for block in pairs:
                width = block.rows.shape[1]
                curvature[:width, :width] += _curvature(block, z)
                descent[:width] += block.descent(z)
            try:
                move = np.linalg.solve(curvature, descent)
            except np.linalg.LinAlgError:
                break
            if not np.isfinite(move).all():
                break
            shift = pull - ease * (move.astype(np.float32) @ columns)
            rise_above = (aim + above * shift) / to_high - above
            rise_below = (aim - below * shift) / to_low - below
            dual_step = _step(shift / to_low, -shift / to_high)
            primal_step = _step(rise_above / above, rise_below / below)
            to_low = to_low + dual_step * shift
            to_high = to_high - dual_step * shift
            above = above + primal_step * rise_above
            below = below + primal_step * rise_below
            z = z + primal_step * move
    return z


def _step(first: Floats, second: Floats) -> float:
    """The longest step, up to 1, that keeps two vectors with these relative changes positive."""
    return 0.99 / max(0.99, -first.min(initial=0.0), -second.min(initial=0.0))


def _curvature(pairs: Pairs, z: Floats) -> Floats:
    """Twice the density of the differences at zero, times the sum of the pairs' outer products."""
    errors = np.sort(pairs.errors(z))
    count = len(errors)
    reach = max(0.2 * (errors[3 * count // 4] - errors[count // 4]), 1e-3)
    near = (np.searchsorted(errors, errors + reach) - np.arange(count)).sum()
    centred = pairs.rows - pairs.rows.mean(0)
    return (2 * pairs.slope * near / (reach * count)) * (centred.T @ centred)
