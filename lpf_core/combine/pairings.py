"""Each pool with each combiner, over a cube."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from lpf_core.arrays import Floats
from lpf_core.cube import Cube
from lpf_core.plan import Plan


@dataclass(frozen=True)
class Combinations:
    forecasts: Floats  # [series, pairing, origin, step]
    fitted: Floats  # [pairing, value], for the last origin
    tables: dict[str, list[pl.DataFrame]]  # parts of pools, weights and problems


def combine_pairings(members: Cube, panel_weights: Floats, plan: Plan) -> Combinations:
    """`members` holds `plan.pooled`. `panel_weights` is [series, member, origin]: what `panel_lp` learned."""
    series, _, origins, steps = members.forecasts.shape
    return Combinations(np.empty((series, 0, origins, steps)), np.empty((0, len(members.panel.values))), {})
