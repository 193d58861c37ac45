"""Pools and weights as they are learned, for one series at one origin."""

from dataclasses import dataclass

import numpy as np

from lpf_core.backtest.cube import Cube
from lpf_core.combine.combiner import Declined, Scored, Trained, Weights
from lpf_core.combine.past_forecasts import Record, Records
from lpf_core.combine.pools import Criterion
from lpf_core.combine.registry import Pairing, aicc_family
from lpf_core.numeric.arrays import Bools, Floats, Ints
from lpf_core.runner.planning import Plan

_NO_AICC = Declined("No member of the pool has an AICc.")


@dataclass(frozen=True)
class Lessons:
    """A lesson is learned at each refit origin, and wherever a member has just failed. It holds until the next.

    The last lesson is blank, and serves the origins without any forecast.
    """

    in_force: Ints  # [series, origin]
    scores: dict[Criterion, Floats]  # [lesson, member]
    pools: dict[str, Bools]  # [lesson, member]
    shares: dict[str, Floats]  # [lesson, member], by pairing; all 0 where it declined
    constants: dict[str, Floats]  # [lesson]
    declined: list[tuple[int, str, str]]  # series, pairing and reason, at the last origin


def learn_lessons(members: Cube, plan: Plan) -> Lessons:
    present = ~np.isnan(members.forecasts[..., 0].transpose(0, 2, 1))
    anyone = present.sum(2) > 0
    due = np.zeros_like(anyone)
    due[:, members.schedule.refits] = True
    due[:, 1:] |= (present[:, :-1] & ~present[:, 1:]).any(2) | ~anyone[:, :-1]
    due &= anyone
    shape = (int(due.sum()) + 1, len(members.methods))
    pools = {pairing.pool.name: pairing.pool for pairing in plan.pairings}
    learning = [pairing for pairing in plan.pairings if isinstance(pairing.combiner, Scored | Trained)]
    lessons = Lessons(
        in_force=np.where(anyone, due.cumsum().reshape(due.shape), shape[0]) - 1,
        scores={"cv": np.full(shape, np.nan), "aicc": np.full(shape, np.nan)},
        pools={name: np.zeros(shape, dtype=np.bool_) for name in pools},
        shares={pairing.name: np.zeros(shape) for pairing in learning},
        constants={pairing.name: np.zeros(shape[0]) for pairing in learning},
        declined=[],
    )
    aicc = members.aicc.transpose(0, 2, 1)[due]
    lessons.scores["aicc"][:-1] = np.where(np.isfinite(aicc) & present[due] & aicc_family(plan.pooled), aicc, np.nan)
    records = Records(members)
    for lesson, (series, origin) in enumerate(np.argwhere(due).tolist()):
        evidence = _Evidence(records, series, origin, present[series, origin], plan.horizon)
        record = evidence.record("backtest", None)
        if len(record.members):
            lessons.scores["cv"][lesson, record.members] = (record.errors**2).sum(1) / len(record.actuals)
        for name, pool in pools.items():
            lessons.pools[name][lesson] = pool.choose(lessons.scores[pool.criterion][lesson], present[series, origin])
        for pairing in plan.pairings:
            found: Weights | Declined = _NO_AICC
            if lessons.pools[pairing.pool.name][lesson].any():
                if pairing.name not in lessons.shares:
                    continue
                found = _weigh(pairing, lessons, lesson, evidence, members.methods)
            if isinstance(found, Weights):
                lessons.shares[pairing.name][lesson] = found.shares
                lessons.constants[pairing.name][lesson] = found.constant
            elif origin == members.schedule.origins:
                lessons.declined.append((series, pairing.name, found.reason))
    return lessons


class _Evidence:
    """The records of one lesson, each gathered once for all pairings."""

    def __init__(self, records: Records, series: int, origin: int, present: Bools, horizon: int) -> None:
        self._records, self._place, self._horizon = records, (series, origin, present.nonzero()[0]), horizon
        self._gathered: dict[int, Record] = {}

    def record(self, train: str, steps: int | None) -> Record:
        depth = min(steps or self._horizon, self._horizon) if train == "backtest" else 0
        if depth not in self._gathered:
            records = self._records
            self._gathered[depth] = records.backtest(*self._place, depth) if depth else records.in_sample(*self._place)
        return self._gathered[depth]


def _weigh(
    pairing: Pairing, lessons: Lessons, lesson: int, evidence: _Evidence, names: tuple[str, ...]
) -> Weights | Declined:
    """A share for every member of the cube."""
    combiner, pooled = pairing.combiner, lessons.pools[pairing.pool.name][lesson]
    shares = np.zeros(len(names))
    if isinstance(combiner, Scored):
        criterion = combiner.scored_by(pairing.pool.criterion)
        scores = lessons.scores[criterion][lesson]
        scored = pooled & ~np.isnan(scores)
        if scored.any():
            shares[scored] = combiner.shares(scores[scored])
            return Weights(shares)
        if criterion == "aicc":
            return _NO_AICC
    elif isinstance(combiner, Trained):
        record = evidence.record(combiner.train, combiner.steps)
        record = record.of(pooled[record.members])
        if len(record.members):
            found = combiner.learn(record, names)
            if isinstance(found, Declined):
                return found
            shares[record.members] = found.shares
            return Weights(shares, found.constant)
    return Weights(pooled / pooled.sum())
