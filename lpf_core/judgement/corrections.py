"""The demand of past periods by the planner's word: from the table `corrections`, and from edits."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from lpf_core.ingest.extra_columns import place_in
from lpf_core.ingest.ingested import Ingested
from lpf_core.inputs.given_table import GivenTable
from lpf_core.judgement.edits import Correction, EditStatus, as_periods, figure
from lpf_core.panel.panel import Panel
from lpf_core.tables.problems import DOUBTFUL


def with_corrections(panel: Panel, table: GivenTable, is_cut: bool) -> Panel:
    """The panel with the corrections beside its values. If `as_of` has cut it, later corrections are no error."""
    series, positions = place_in(panel, table.frame)
    is_later = pl.Series(positions >= panel.lengths[series])
    if not is_cut:
        table.refuse(is_later, "ds lies after the series' last period. For a period to come, give an override.")
    is_signed = pl.Series(np.fmin.reduceat(panel.values, panel.offsets[:-1])[series] < 0)
    table.refuse((table["value"] < 0) & ~is_signed, "value is below zero. Give the whole demand, and not its change.")
    is_outside = is_later | pl.Series(positions < 0)
    table.warn(DOUBTFUL, is_outside, "it is ignored, as the series' history does not have that period.")
    cells = pl.Series(panel.offsets[series] + positions).set(is_outside, None)
    table.refuse(cells.is_not_null() & ~cells.is_first_distinct(), "an earlier row corrects that period too. Keep one.")
    corrected = np.full(len(panel.values), np.nan)
    corrected[cells.drop_nulls().to_numpy()] = table["value"].filter(~is_outside).to_numpy()
    return replace(panel, corrected=corrected)


def with_edited_corrections(sales: Ingested, edits: Sequence[Correction]) -> tuple[Panel, list[EditStatus]]:
    """The panel with these corrections in the place of any from the table, and what becomes of each."""
    panel = sales.panel
    if not edits:
        return panel, []
    dates = as_periods((edit.ds for edit in edits), panel.calendar)
    series, positions = place_in(panel, pl.DataFrame({"unique_id": [edit.unique_id for edit in edits], "ds": dates}))
    is_known = (series >= 0) & ~sales.is_new[series] & (positions >= 0) & (positions < panel.lengths[series])
    cells = panel.offsets[series] + positions
    corrected = np.full(len(panel.values), np.nan) if panel.corrected is None else panel.corrected.copy()
    edited = set[int]()
    statuses = []
    for edit, cell, known in reversed(list(zip(edits, cells.tolist(), is_known, strict=True))):
        if not known:
            statuses.append(EditStatus(edit.edit_id, "unused", "The sales do not have that series and period."))
        elif cell in edited:
            statuses.append(EditStatus(edit.edit_id, "past", "A later edit takes its place."))
        else:
            differs = not np.isnan(corrected[cell]) and corrected[cell] != edit.value
            message = (
                f"The corrections give {figure(corrected[cell])} for {edit.ds}, and the edit {figure(edit.value)}. "
                "The edit holds. Change the row, or undo the edit."
            )
            statuses.append(EditStatus(edit.edit_id, "applied", message if differs else None, edit.unique_id, differs))
            corrected[cell] = edit.value
            edited.add(cell)
    return replace(panel, corrected=corrected) if edited else panel, statuses
