"""The table `corrections`: the demand of past periods, by the planner's word."""

from dataclasses import replace

import numpy as np
import polars as pl

from lpf_core.ingest.extra_columns import place_in
from lpf_core.inputs.given_table import GivenTable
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
