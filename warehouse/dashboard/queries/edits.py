"""The edits, and what the last run has made of them."""

import polars as pl

from warehouse.dashboard.queries import COUNTED, MOST_ROWS
from warehouse.database.latest import LatestRun


def edits(run: LatestRun, containing: str) -> pl.DataFrame:
    """Those with some text, newest first."""
    return run.frame(
        f"""
        SELECT
            {COUNTED}, edits.*, if(undone_by IS NULL, message, NULL) AS message,
            CASE
                WHEN is_waiting THEN 'Waits for the next run'
                WHEN undone_by IS NOT NULL THEN 'Undone by edit ' || undone_by
                WHEN status = 'past' OR until <= now() THEN 'Over'
                WHEN status = 'waiting' THEN 'Waits for its period'
                WHEN status = 'unused' THEN 'Not used'
                WHEN edit_id IN (
                    SELECT edit_id FROM applied_overrides WHERE run_id = {run.run_id} AND status = 'contradicted'
                ) THEN 'Gives way to a later edit'
                WHEN kind = 'undo' THEN 'Done'
                ELSE 'In force'
            END AS state
        FROM edits LEFT JOIN (FROM applied_edits WHERE run_id = {run.run_id}) USING (edit_id)
        WHERE contains(lower(concat_ws(' ', description, made_by, reason)), lower($text))
        ORDER BY edit_id DESC LIMIT {MOST_ROWS}
        """,
        text=containing.strip(),
    )


def doubts(run: LatestRun) -> pl.DataFrame:
    return run.frame(f"""
        SELECT {COUNTED}, unique_id, message FROM problems WHERE run_id = {run.run_id} AND kind = 'edit'
        ORDER BY unique_id, message LIMIT {MOST_ROWS}
    """)
