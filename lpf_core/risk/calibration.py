"""What a run learns about the published forecast's errors, and the margins that follow from it."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from lpf_core.arrays import Floats, Ints
from lpf_core.cube import Cube
from lpf_core.panel.sample import in_sample
from lpf_core.risk.error_law import ErrorLaw, default_law, learn_law, normal_scores
from lpf_core.risk.evidence import Evidence
from lpf_core.risk.history import outlook_of

_MOST_CELLS = 2_500_000  # of a method's forecasts in the sample; bounds the memory of a long horizon
_REPLAY_STAGES = 4


@dataclass(frozen=True)
class Calibration:
    """The laws of the errors at single steps, and of their sums over each lead time."""

    steps: ErrorLaw
    sums: ErrorLaw


def learn_calibration(sample: Cube) -> Calibration:
    """From the sample's last method, which is the published one."""
    if not sample.schedule.origins:
        return Calibration(*(default_law(sample.schedule.steps, summed) for summed in (False, True)))
    published = thinned(sample.select(sample.methods[-1:]), _MOST_CELLS)
    return Calibration(*map(learn_law, evidence_of(published)))


def evidence_of(cube: Cube) -> tuple[Evidence, Evidence]:
    """Of the cube's last method: for single steps, and for sums."""
    forecasts, outlook = cube.forecasts[:, -1], outlook_of(cube)
    errors = cube.actuals() - forecasts
    return (
        Evidence(False, forecasts, errors, outlook.steps, outlook.groups),
        Evidence(True, forecasts.cumsum(axis=2), errors.cumsum(axis=2), outlook.sums, outlook.groups),
    )


def thinned(sample: Cube, cells: int = _MOST_CELLS) -> Cube:
    """The sample, or as much of it as has this many forecasts of one method."""
    kept = in_sample(sample.panel.ids, max(20, cells // sample.forecasts[0, 0].size))
    return sample if kept.all() else sample.take(np.flatnonzero(kept))


def margins(law: ErrorLaw, groups: Ints, steps: Ints, spreads: Floats, shares: Floats) -> Floats:
    """What to add to a forecast so that this share of actuals falls below it. The arguments broadcast.

    A margin has the sign of its share's side, so that an interval holds its forecast and safety stock is stock.
    """
    found = law.quantiles(groups, steps, normal_scores(shares)) * spreads
    return np.where(shares >= 0.5, np.maximum(found, 0.0), np.minimum(found, 0.0))


def replay(evidence: Evidence) -> Iterator[tuple[slice, ErrorLaw, Floats]]:
    """Stretches of origins, each with the law as known at its start and the spreads as known at each origin."""
    origins = evidence.errors.shape[1]
    starts = np.unique(np.arange(_REPLAY_STAGES) * (origins - 1) // _REPLAY_STAGES).tolist()
    for start, end in pairwise([*starts, origins]):
        law = learn_law(evidence.known_at(start))
        yield slice(start, end), law, evidence.known_at(end - 1).spreads(law.sizes)[:, start:]
