"""The tables about the runs themselves, from their records."""

import json
from collections.abc import Sequence

import polars as pl

from lpf_core.tables.table import Column, Table, Tables
from warehouse.store.records import RunRecord

RUN_ID = Column("run_id", "integer", "The run. Runs are numbered from 1, in order.")

RUNS = Table(
    "runs",
    "A run, finished or failed. Every run stays here, whatever the retention.",
    ("run_id",),
    (
        RUN_ID,
        Column("status", "text", "completed or failed. Only a completed run has results."),
        Column("cause", "text", "Why the run failed."),
        Column("started_at", "time", "When the run began."),
        Column("finished_at", "time", "When it ended; NULL if it was killed."),
        Column("seconds", "number", "Its length, in seconds."),
        Column("inputs", "text", "The files that it read, one a line."),
        Column("input_digest", "text", "SHA-256 of the series and input tables as read, whatever their files."),
        Column("settings", "text", "Its settings as JSON; null where lpf chose."),
        Column("lpf_version", "text", "The release of lpf."),
        Column("versions", "text", "The releases of lpf and of the main libraries, as JSON."),
        Column("freq", "text", "The frequency, such as 1mo; 1i for period numbers."),
        Column("horizon", "integer", "Periods forecast."),
        Column("season_length", "integer", "Periods in a season; 1 for none."),
        Column("last_ds", "period", "The latest period of any series in the input."),
        Column("series_count", "integer", "Series forecast."),
        Column("observation_count", "integer", "Periods of history, over all series."),
        Column("workers", "integer", "Batches worked on at once."),
        Column("resumed_from", "integer", "The failed run whose finished batches this one took over."),
        Column("flow_run_id", "text", "The flow run in Prefect."),
        Column("notes", "text", "How the input was read and what lpf chose, one note a line."),
        Column(
            "kind",
            "text",
            "fit: everything was estimated. update: the stored estimates took in new sales. "
            "plan: the stored forecast of the run before was used.",
        ),
        Column(
            "held", "text", "The alert that keeps the run from publish_to until it is accepted: old_input or shrunk."
        ),
    ),
)

STAGE_TIMES = Table(
    "stage_times",
    "The time that a stage of a run took.",
    ("run_id", "stage"),
    (
        RUN_ID,
        Column("position", "integer", "The stage's place in the run, from 1."),
        Column("stage", "text", "The stage, such as ingest, fit or publish."),
        Column("seconds", "number", "Its length by the clock, in seconds."),
        Column("compute_seconds", "number", "Seconds inside the mathematics, summed over its tasks."),
        Column("tasks", "integer", "Tasks run; batches taken over from a failed run are not counted."),
    ),
)


def run_tables(records: Sequence[RunRecord], period: pl.DataType) -> Tables:
    stages = [
        {"run_id": record.run_id, "position": position, **stage.model_dump()}
        for record in records
        for position, stage in enumerate(record.stages, 1)
    ]
    return {
        RUNS.name: pl.DataFrame([_row(record, period) for record in records], schema=RUNS.schema(period)),
        STAGE_TIMES.name: pl.DataFrame(stages, schema=STAGE_TIMES.schema(period)),
    }


def _row(record: RunRecord, period: pl.DataType) -> dict[str, object]:
    row = dict(record) | {
        "seconds": record.seconds,
        "inputs": "\n".join(record.inputs),
        "settings": json.dumps(record.settings),
        "lpf_version": record.versions.get("lpforecast"),
        "versions": json.dumps(record.versions),
        "notes": "\n".join(record.notes),
    }
    if dataset := record.dataset:
        last_ds = dataset.last_ds
        row |= {
            "input_digest": dataset.digest,
            "freq": dataset.calendar.freq,
            "horizon": dataset.horizon,
            "season_length": dataset.season_length,
            # A failed first run may have had another kind of date than the store came to hold.
            "last_ds": last_ds[0] if last_ds.dtype.base_type() == period.base_type() else None,
            "series_count": dataset.series,
            "observation_count": dataset.observations,
        }
    return {column.name: row.get(column.name) for column in RUNS.columns}
