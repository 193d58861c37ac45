"""Pools and weights as they are learned, for one series at one origin."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from lpf_core.backtest.cube import Cube
from lpf_core.backtest.plan import Plan
from lpf_core.combine.combiner import Declined, Scored, Trained, Weights
from lpf_core.combine.past_forecasts import ForecastHistory, PastForecasts
from lpf_core.combine.pools import Criterion
from lpf_core.combine.registry import Combination, aicc_family
from lpf_core.numeric.arrays import Bools, Floats, Ints

_NO_AICC = Declined("No member of the pool has an AICc.")


@dataclass(frozen=True)
class LearnedWeights:
    """Each series' pools and weights, fitted at each refit origin and wherever a member has just failed.

    A fit holds until the next. The last fit is blank, and serves the origins without any forecast.
    """

    in_force: Ints  # [series, origin]
    scores: dict[Criterion, Floats]  # [fit, member]
    pools: dict[str, Bools]  # [fit, member]
    shares: dict[str, Floats]  # [fit, member], by combination; all 0 where it declined
    constants: dict[str, Floats]  # [fit]
    untrained: dict[str, Bools]  # [fit]; where the pool or the weights had no errors to learn from
    declined: list[tuple[int, str, str]]  # series, combination and reason, at the last origin


def learn_series_weights(members: Cube, combinations: Sequence[Combination], plan: Plan) -> LearnedWeights:
    present = ~np.isnan(members.forecasts[..., 0].transpose(0, 2, 1))
    anyone = present.sum(2) > 0
    due = np.zeros_like(anyone)
    due[:, members.schedule.refits] = True
    due[:, 1:] |= (present[:, :-1] & ~present[:, 1:]).any(2) | ~anyone[:, :-1]
    due &= anyone
    shape = (int(due.sum()) + 1, len(members.methods))
    pools = {combination.pool.name: combination.pool for combination in combinations}
    learning = [combination for combination in combinations if isinstance(combination.combiner, Scored | Trained)]
    learned = LearnedWeights(
        in_force=np.where(anyone, due.cumsum().reshape(due.shape), shape[0]) - 1,
        scores={"cv": np.full(shape, np.nan), "aicc": np.full(shape, np.nan)},
        pools={name: np.zeros(shape, dtype=np.bool_) for name in pools},
        shares={combination.name: np.zeros(shape) for combination in learning},
        constants={combination.name: np.zeros(shape[0]) for combination in learning},
        untrained={},
        declined=[],
    )
    aicc = members.aicc.transpose(0, 2, 1)[due]
    learned.scores["aicc"][:-1] = np.where(np.isfinite(aicc) & present[due] & aicc_family(plan.pooled), aicc, np.nan)
    history, fits = ForecastHistory(members), np.argwhere(due).tolist()
    for fit, (series, origin) in enumerate(fits):
        past = history.of(series, origin, plan.horizon)
        if len(past.members):
            learned.scores["cv"][fit, past.members] = (past.errors**2).sum(1) / len(past.actuals)
    for name, pool in pools.items():
        learned.pools[name][:-1] = pool.choose(learned.scores[pool.criterion][:-1], present[due])
    unscored = np.isfinite(learned.scores["cv"]).sum(axis=1) == 0
    for combination in combinations:
        learned.untrained[combination.name] = unscored & (
            combination.pool.criterion == "cv" and combination.pool.share != 1
        )
    for fit, (series, origin) in enumerate(fits):
        training = cache(partial(history.of, series, origin, plan.horizon))
        for combination in combinations:
            found: Weights | Declined = _NO_AICC
            if learned.pools[combination.pool.name][fit].any():
                if combination.name not in learned.shares:
                    continue
                found = _weigh(combination, learned, fit, training, members.methods)
            if isinstance(found, Weights):
                learned.shares[combination.name][fit] = found.shares
                learned.constants[combination.name][fit] = found.constant
            elif origin == members.schedule.origins:
                learned.declined.append((series, combination.name, found.reason))
    return learned


def _weigh(
    combination: Combination,
    learned: LearnedWeights,
    fit: int,
    training: Callable[[str, int | None], PastForecasts],
    names: tuple[str, ...],
) -> Weights | Declined:
    """A share for every member of the cube."""
    combiner, pooled = combination.combiner, learned.pools[combination.pool.name][fit]
    shares = np.zeros(len(names))
    if isinstance(combiner, Scored):
        criterion = combiner.scored_by(combination.pool.criterion)
        scores = learned.scores[criterion][fit]
        scored = pooled & ~np.isnan(scores)
        if scored.any():
            shares[scored] = combiner.shares(scores[scored])
            return Weights(shares)
        if criterion == "aicc":
            return _NO_AICC
    elif isinstance(combiner, Trained):
        past = training(combiner.train, combiner.steps)
        past = past.of(pooled[past.members])
        if len(past.members):
            found = combiner.learn(past, names)
            if isinstance(found, Declined):
                return found
            shares[past.members] = found.shares
            return Weights(shares, found.constant)
    learned.untrained[combination.name][fit] = True
    return Weights(pooled / pooled.sum())
