"""Pools and weights as they are learned, for one series at one origin."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from lpf_core.backtest.cube import Cube
from lpf_core.combine.combiner import Declined, Scored, Trained, Weights
from lpf_core.combine.past_forecasts import ForecastHistory, PastForecasts
from lpf_core.combine.pools import CRITERIA, OF_BACKTEST, Criterion
from lpf_core.combine.registry import Combination, largest_family
from lpf_core.numeric.arrays import Bools, Floats, Ints
from lpf_core.spec.run_spec import RunSpec

Training = Callable[[str, int | None], PastForecasts]  # by a combiner's `train` and `steps`


@dataclass(frozen=True)
class LearnedWeights:
    """Each series' pools and weights, fitted at each refit origin and wherever a member has just failed.

    A fit holds until the next. The last fit is blank, and serves the origins without any forecast.
    """

    in_force: Ints  # [series, origin]
    between: Bools  # [series, origin]; where there are forecasts and no new fit
    scores: dict[Criterion, Floats]  # [fit, member]
    pools: dict[str, Bools]  # [fit, member]
    shares: dict[str, Floats]  # [fit, member], by combination; all 0 where it declined
    constants: dict[str, Floats]  # [fit]
    untrained: dict[str, Bools]  # [fit]; where the pool or the weights had no errors to learn from
    declined: list[tuple[int, str, str]]  # series, combination and reason, at the last origin


def learn_series_weights(members: Cube, combinations: Sequence[Combination], spec: RunSpec) -> LearnedWeights:
    present = ~np.isnan(members.forecasts[..., 0].transpose(0, 2, 1))
    anyone = present.sum(2) > 0
    due = np.zeros_like(anyone)
    due[:, members.schedule.refits] = True
    due[:, 1:] |= (present[:, :-1] & ~present[:, 1:]).any(2) | ~anyone[:, :-1]
    due &= anyone
    shape = (int(due.sum()) + 1, len(members.methods))
    pools = {combination.pool.name: combination.pool for combination in combinations}
    learning = [combination for combination in combinations if isinstance(combination.combiner, Scored | Trained)]
    history = ForecastHistory(members)
    fits = np.argwhere(due).tolist()
    learned = LearnedWeights(
        in_force=np.where(anyone, due.cumsum().reshape(due.shape), shape[0]) - 1,
        between=anyone & ~due,
        scores=_scores(members, history, due, {name for each in combinations for name in each.criteria}, spec),
        pools={name: np.zeros(shape, dtype=np.bool_) for name in pools},
        shares={combination.name: np.zeros(shape) for combination in learning},
        constants={combination.name: np.zeros(shape[0]) for combination in learning},
        untrained={},
        declined=[],
    )
    for name, pool in pools.items():
        learned.pools[name][:-1] = pool.choose(learned.scores[pool.criterion][:-1], present[due])
    for combination in combinations:
        pool = combination.pool
        unscored = np.isfinite(learned.scores[pool.criterion]).sum(axis=1) == 0
        learned.untrained[combination.name] = unscored & (pool.criterion in OF_BACKTEST and pool.share != 1)
    for fit, (series, origin) in enumerate(fits):
        training = cache(partial(history.of, series, origin, spec.horizon))
        for combination in combinations:
            found: Weights | Declined
            if not learned.pools[combination.pool.name][fit].any():
                found = _lacking(combination.pool.criterion)
            elif combination.name in learned.shares:
                found = _weigh(combination, learned, fit, training, members.methods)
            else:
                continue
            if isinstance(found, Weights):
                learned.shares[combination.name][fit] = found.shares
                learned.constants[combination.name][fit] = found.constant
            elif origin == members.schedule.origins:
                learned.declined.append((series, combination.name, found.reason))
    return learned


def weights_by_origin(
    members: Cube, combination: Combination, learned: LearnedWeights, spec: RunSpec
) -> tuple[Floats, Floats, Bools]:
    """Shares by [series, origin, member], and by [series, origin] the constants and where nothing was learned.

    Weights that move every period do so within the pool of the last fit.
    """
    combiner = combination.combiner
    pools = learned.pools[combination.pool.name]
    shares, constants = (each[combination.name][learned.in_force] for each in (learned.shares, learned.constants))
    untrained = learned.untrained[combination.name][learned.in_force]
    if isinstance(combiner, Trained) and combiner.every_period:
        history = ForecastHistory(members)
        criterion = combination.pool.criterion
        for series, origin in np.argwhere(learned.between).tolist():
            fit = learned.in_force[series, origin]
            past = history.of(series, origin, spec.horizon, combiner.train, combiner.steps)
            past = past.of(pools[fit, past.members])
            if len(past.members) and isinstance(found := combiner.learn(past, members.methods), Weights):
                shares[series, origin] = 0.0
                constants[series, origin] = found.constant
                shares[series, origin, past.members] = found.shares
                untrained[series, origin] = (
                    combination.pool.share != 1 and np.isnan(learned.scores[criterion][fit]).all()
                )
    return shares, constants, untrained


def _scores(
    members: Cube, history: ForecastHistory, due: Bools, criteria: set[Criterion], spec: RunSpec
) -> dict[Criterion, Floats]:
    scores = {name: np.full((int(due.sum()) + 1, len(members.methods)), np.nan) for name in criteria}
    for name in criteria - OF_BACKTEST.keys():
        values = members.criteria[..., spec.fit_criteria.index(name)].transpose(0, 2, 1)[due]
        present = ~np.isnan(members.forecasts[..., 0].transpose(0, 2, 1)[due])
        scores[name][:-1] = np.where(np.isfinite(values) & present & largest_family(spec.pooled), values, np.nan)
    powers = {name: OF_BACKTEST[name] for name in criteria if name in OF_BACKTEST}
    for fit, (series, origin) in enumerate(np.argwhere(due).tolist()):
        past = history.of(series, origin, spec.horizon)
        for name, power in powers.items() if len(past.members) else ():
            scores[name][fit, past.members] = (np.abs(past.errors) ** power).sum(1) / len(past.actuals)
    return scores


def _weigh(
    combination: Combination, learned: LearnedWeights, fit: int, training: Training, names: tuple[str, ...]
) -> Weights | Declined:
    """A share for every member of the cube."""
    combiner = combination.combiner
    pooled = learned.pools[combination.pool.name][fit]
    if isinstance(combiner, Trained):
        past = training(combiner.train, combiner.steps)
        past = past.of(pooled[past.members])
        if len(past.members):
            return _among_all(combiner.learn(past, names), past.members, len(names))
        learned.untrained[combination.name][fit] = True
        return _among_all(combiner.without_errors(np.flatnonzero(pooled), names), np.flatnonzero(pooled), len(names))
    assert isinstance(combiner, Scored)
    criterion = combiner.scored_by(combination.pool.criterion)
    scores = learned.scores[criterion][fit]
    if len(scored := np.flatnonzero(pooled & ~np.isnan(scores))):
        return _among_all(Weights(combiner.shares(scores[scored])), scored, len(names))
    if criterion not in OF_BACKTEST:
        return _lacking(criterion)
    learned.untrained[combination.name][fit] = True
    return Weights(pooled / pooled.sum())


def _among_all(found: Weights | Declined, members: Ints, count: int) -> Weights | Declined:
    if isinstance(found, Declined):
        return found
    shares = np.zeros(count)
    shares[members] = found.shares
    return Weights(shares, found.constant)


def _lacking(criterion: Criterion) -> Declined:
    return Declined(f"No member of the pool has a value of {CRITERIA[criterion]}.")
