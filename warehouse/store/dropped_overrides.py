"""The overrides of the last run that are still live, and that this run was not given."""

from dataclasses import replace

import polars as pl

from lpf_core.ingest.cell_text import folded
from lpf_core.runner.inputs import Inputs
from lpf_core.tables import RESULT_TABLES
from lpf_core.tables.problems import DOUBTFUL, problem_rows
from warehouse.store.folder import Store
from warehouse.store.records import Dataset

_TABLE = RESULT_TABLES["applied_overrides"]
_WARNINGS_SHOWN = 3


def with_dropped_overrides(inputs: Inputs, dataset: Dataset, store: Store, earlier_run: int) -> Inputs:
    """The inputs, with a problem and a warning for each such override."""
    earlier = store.scan(earlier_run, _TABLE.name, dataset.calendar.dtype).drop_nulls("row").collect()
    earlier = earlier.filter(dataset.calendar.ticks(earlier["ds"]) > dataset.last_tick)
    if earlier.is_empty():
        return inputs
    dropped = earlier.with_columns(subject=_subjects(earlier))
    if overrides := inputs.run.placed_overrides:
        rows = overrides.rows
        # An earlier release named a single series by its id columns alone.
        by_id_columns = rows.drop_nulls("row").with_columns(unique_id=None)
        given = pl.concat(each.select("ds", subject=_subjects(each)) for each in (rows, by_id_columns))
        dropped = dropped.join(given, on=["subject", "ds"], how="anti", maintain_order="left")
    spans = dropped.group_by("row", "unique_id", "subject", "reason", maintain_order=True).agg(pl.col("ds"))
    messages = [
        f"The override of {subject} for {' to '.join(map(str, sorted({min(dates), max(dates)})))} ({reason[:60]!r}) "
        f"was in run {earlier_run} and is no longer given, so it does not hold. If it should, give it in --overrides "
        "again."
        for subject, reason, dates in spans.select("subject", "reason", "ds").rows()
    ]
    notes = [f"Warning: {message}" for message in messages[:_WARNINGS_SHOWN]]
    if len(messages) > _WARNINGS_SHOWN:
        notes.append(f"  And {len(messages) - _WARNINGS_SHOWN:,} more such overrides. The table problems has each.")
    problems = pl.concat([inputs.run.problems, problem_rows(spans["unique_id"], None, DOUBTFUL, messages)])
    return replace(inputs, run=replace(inputs.run, problems=problems), notes=(*inputs.notes, *notes))


def _subjects(rows: pl.DataFrame) -> pl.Series:
    """The series or the group of each row, in words."""
    keys = sorted(set(rows.columns) - {column.name for column in _TABLE.columns}, key=folded)
    labels = [pl.format("{} '{}'", pl.lit(key.lower()), pl.col(key)) for key in keys]
    group = pl.concat_str(labels, separator=" and ", ignore_nulls=True).replace("", None) if keys else None
    series = pl.format("'{}'", pl.col("unique_id").cast(pl.String))
    return rows.select(pl.coalesce(series, group, pl.lit("the total"))).to_series()
