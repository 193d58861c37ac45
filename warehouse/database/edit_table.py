"""The table `edits`, from the store's record."""

from collections.abc import Collection, Sequence

import polars as pl

from lpf_core.judgement.edits import Edit, Override, Snooze, Undo
from lpf_core.tables.review import EDIT_ID
from lpf_core.tables.table import Column, Table

EDITS = Table(
    "edits",
    "An edit that was made in the dashboard. Every edit stays here, also when it is undone.",
    ("edit_id",),
    (
        EDIT_ID,
        Column("kind", "text", "override, correction, firm_order, sent_order, snooze (of an alert) or undo."),
        Column("made_at", "time", "When it was saved."),
        Column("made_by", "text", "Who saved it."),
        Column("reason", "text", "Why."),
        Column("description", "text", "What it does, in words."),
        Column("unique_id", "text", "The series; NULL if it is not of one."),
        Column("alert", "text", "The kind of alert that is put off."),
        Column("until", "time", "When that alert shows again."),
        Column("undone_by", "integer", "The edit that has undone it."),
        Column("is_waiting", "flag", "Whether the results lack it, until the next run."),
    ),
)


def edit_rows(edits: Sequence[Edit], waiting: Collection[int]) -> pl.DataFrame:
    """`waiting` are the edits that the results lack. One that was undone meanwhile is not missed."""
    undone_by = {edit.undoes: edit.edit_id for edit in edits if isinstance(edit, Undo)}
    snoozes = {edit.edit_id for edit in edits if isinstance(edit, Snooze)}
    idle = snoozes | (undone_by.keys() & set(waiting))
    idle |= {undone_by[edit_id] for edit_id in idle & undone_by.keys()}
    rows = [
        dict(edit)
        | {"description": str(edit), "undone_by": undone_by.get(edit.edit_id)}
        | {"is_waiting": edit.edit_id in waiting and edit.edit_id not in idle}
        | ({"unique_id": edit.labels.get("unique_id")} if isinstance(edit, Override) else {})
        for edit in edits
    ]
    schema = EDITS.schema(pl.Date())
    return pl.DataFrame([[row.get(name) for name in schema] for row in rows], schema, orient="row")
