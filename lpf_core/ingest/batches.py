"""A run's input, cut into batches of series. Each batch is a few frames, which the flow keeps as Parquet."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from lpf_core.ingest.series_ends import periods_behind
from lpf_core.ingest.to_panel import Ingested
from lpf_core.numeric.arrays import Bools, Ints
from lpf_core.panel.frames import observations, spans
from lpf_core.panel.gaps import actual_values
from lpf_core.tables.problems import problem_rows
from lpf_core.tables.table import Outputs

# None in a run without them
_OPTIONAL = ("items", "arrivals", "allowances", "drivers", "uplifts", "outside", "outside_shares", "changes")
BATCH_INPUTS = ("observations", "spans", "keys", "part_periods", *_OPTIONAL)

_STALE = {
    "interpolate": "The series ended well before the others. Its forecasts start from its own end.",
    "zero": "The series ended well before the others. It is taken to have sold nothing since.",
}


def split(
    ingested: Ingested,
    by_series: Mapping[str, Any],
    problems: Sequence[pl.DataFrame],
    batches: Sequence[Ints],
    sampled: Bools,
) -> Iterator[Outputs]:
    """The `BATCH_INPUTS` and the `problems` of each batch. The first batch reports those of no series in the panel."""
    behind = periods_behind(ingested.panel, ingested.stale)
    keys = ingested.all_labels
    empty = pl.Series(ingested.empty, dtype=pl.String)
    found = pl.concat([problem_rows(empty, None, "empty", "The series has no value at all."), *problems])
    of_none = found.filter(~pl.col("unique_id").is_in(ingested.panel.ids.implode()).fill_null(False))
    for place, series in enumerate(batches):
        panel = ingested.panel.take(series)
        stale = ingested.stale[series]
        yield {
            "observations": observations(replace(panel, values=actual_values(panel))),
            "spans": spans(panel, behind[series]).with_columns(stale=stale, sampled=sampled[series]),
            "keys": keys[series],
            "part_periods": ingested.part_periods,
            **{name: part_of(by_series.get(name), series, panel.ids) for name in (*_OPTIONAL, *by_series)},
            "problems": [
                of_none.clear() if place else of_none,
                part_of(found, series, panel.ids),
                problem_rows(panel.ids.filter(stale), None, "stale", _STALE[panel.gaps]),
            ],
        }


def part_of(value: Any, series: Ints, ids: pl.Series) -> Any:
    """The part for some series: of a frame by its `unique_id`, and of anything else by its method `take`."""
    if isinstance(value, pl.DataFrame):
        return value.filter(pl.col("unique_id").is_in(ids.implode()))
    return None if value is None else value.take(series)
