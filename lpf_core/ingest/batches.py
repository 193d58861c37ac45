"""A run's input, cut into batches of series."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from lpf_core.backtest.cube import Cube
from lpf_core.ingest.to_panel import Ingested
from lpf_core.numeric.arrays import Bools
from lpf_core.panel.panel import Panel
from lpf_core.panel.sample import in_sample
from lpf_core.runner.planning import Plan


@dataclass(frozen=True)
class Batch:
    """`empty` are the ids that had no value at all. The first batch carries them into `problems`."""

    panel: Panel
    keys: pl.DataFrame
    stale: Bools
    sampled: Bools
    items: pl.DataFrame | None
    empty: tuple[str, ...]

    def sample_of(self, cube: Cube) -> Cube:
        """This batch's part of the sample; `Cube.concat` joins the parts, in the order of the batches."""
        return cube if self.sampled.all() else cube.take(np.flatnonzero(self.sampled))


def sample_panel(panel: Panel, plan: Plan) -> Panel:
    return panel.take(np.flatnonzero(in_sample(panel.ids, plan.sample_size)))


def split(ingested: Ingested, items: pl.DataFrame | None, plan: Plan) -> Iterator[Batch]:
    sampled, stale = in_sample(ingested.panel.ids, plan.sample_size), np.asarray(ingested.stale)
    for first in range(0, len(ingested.panel), plan.batch_size):
        series = np.arange(first, min(first + plan.batch_size, len(ingested.panel)))
        panel = ingested.panel.take(series)
        yield Batch(
            panel=panel,
            keys=ingested.keys[series],
            stale=stale[series],
            sampled=sampled[series],
            items=None if items is None else items.filter(pl.col("unique_id").is_in(panel.ids.implode())),
            empty=() if first else tuple(ingested.empty),
        )
