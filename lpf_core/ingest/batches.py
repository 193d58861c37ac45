"""A run's input, cut into batches of series. Each batch is a few frames, which the flow keeps as Parquet."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from lpf_core.ingest.series_ends import periods_behind
from lpf_core.ingest.to_panel import Ingested
from lpf_core.panel.frames import observations, spans
from lpf_core.panel.gaps import actual_values
from lpf_core.panel.sample import in_sample
from lpf_core.tables.problems import problem_rows
from lpf_core.tables.table import Outputs

BATCH_INPUTS = ("observations", "spans", "keys", "items", "part_periods")

_STALE = {
    "interpolate": "The series ended well before the others. Its forecasts start from its own end.",
    "zero": "The series ended well before the others. It is taken to have sold nothing since.",
}


def split(ingested: Ingested, items: pl.DataFrame | None, batch_size: int, sample_size: int) -> Iterator[Outputs]:
    """The `BATCH_INPUTS` and the `problems` of each batch. The first batch reports the series without any value."""
    sampled, behind = in_sample(ingested.panel.ids, sample_size), periods_behind(ingested.panel, ingested.stale)
    for first in range(0, len(ingested.panel), batch_size):
        series = np.arange(first, min(first + batch_size, len(ingested.panel)))
        panel, stale = ingested.panel.take(series), ingested.stale[series]
        empty = pl.Series(() if first else ingested.empty, dtype=pl.String)
        yield {
            "observations": observations(replace(panel, values=actual_values(panel))),
            "spans": spans(panel, behind[series]).with_columns(stale=stale, sampled=sampled[series]),
            "keys": ingested.keys[series],
            "items": None if items is None else items.filter(pl.col("unique_id").is_in(panel.ids.implode())),
            "part_periods": ingested.part_periods,
            "problems": [
                problem_rows(empty, None, "empty", "The series has no value at all."),
                problem_rows(panel.ids.filter(stale), None, "stale", _STALE[panel.gaps]),
            ],
        }
