"""The step that stores each series' estimates for an update."""

from typing import NamedTuple

import numpy as np
import polars as pl

from lpf_core.backtest.cube import AUTO, Cube
from lpf_core.backtest.stored_estimates import MemberFit, PastOrigins, StoredEstimates
from lpf_core.numeric.arrays import Floats, known_mean
from lpf_core.spec.run_spec import RunSpec


def stores_estimates(spec: RunSpec) -> bool:
    return spec.stores_estimates


class Stored(NamedTuple):
    estimates: StoredEstimates
    series_ends: pl.DataFrame


def store_estimates(
    cube: Cube,
    packed_effects: dict[str, Floats] | None,
    packed_seasons: dict[str, tuple[int, Floats]],
    member_fits: list[MemberFit],
    past_origins: list[PastOrigins],
    checksums: pl.DataFrame | None,
) -> Stored:
    """Store each series' parameters, effects and errors, with which an update takes in new sales."""
    assert checksums is not None
    errors = (cube.scored_actuals() - cube.of(AUTO))[..., 0]
    sizes = np.sqrt(known_mean(errors**2, axis=1))
    ends = checksums.with_columns(
        forecasts=pl.Series(cube.of(AUTO)[:, -1]), error_size=np.where(np.isnan(sizes), cube.scales[:, -1], sizes)
    )
    return Stored(StoredEstimates(packed_effects or {}, packed_seasons, tuple(member_fits), tuple(past_origins)), ends)
