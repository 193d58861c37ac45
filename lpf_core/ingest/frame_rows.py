"""A user's frame of sales as rows: those that meet `where`, and have an id."""

from typing import Any

import numpy as np
import polars as pl

from lpf_core.errors import InputError
from lpf_core.ingest.coded import Coded, as_text
from lpf_core.ingest.condition import Condition, left_out_note, nothing_left
from lpf_core.ingest.extra_columns import ExtraColumns
from lpf_core.ingest.frames import COLUMNS, as_polars
from lpf_core.ingest.rows import Rows, frame_row, needed_columns, rows_of
from lpf_core.ingest.screening import Screening, lines_without_id
from lpf_core.ingest.typed_cells import CellReader
from lpf_core.ingest.units import unit_column, units_by_series
from lpf_core.numeric.arrays import Bools


def frame_rows(
    frame: Any, in_stock: str | None, extras: ExtraColumns, where: str | None, strict: bool
) -> tuple[Rows, Screening]:
    def choose(headings: list[str]) -> list[str]:
        names = needed_columns(headings, in_stock, extras)
        names += Condition.parse(where, headings).headings if where else []
        names += [unit] if (unit := unit_column(headings)) else []
        return list(dict.fromkeys(names))

    table = as_polars(frame, "the data", choose)
    if table.is_empty():
        raise InputError("The data has no rows. Give at least one row of unique_id, ds and y.")
    kept = np.ones(table.height, dtype=np.bool_)
    notes: tuple[str, ...] = ()
    if where:
        condition = Condition.parse(where, table.columns)
        verdict = condition.judge(lambda heading, kind: CellReader().read(table[heading], kind, frame_row))
        if not verdict.holds.any():
            raise InputError(nothing_left(where))
        kept = verdict.holds
        notes = (left_out_note(where, int(np.count_nonzero(~kept))), *verdict.warnings)
    nameless = _lacks_id(table["unique_id"]) & kept
    problems = lines_without_id(nameless, "the id", frame_row, strict)
    kept = kept & ~nameless
    if not kept.any():
        raise InputError("No row of the data has an id. Fill in the column unique_id.")
    if kept.all():
        rows = rows_of(table, frame_row, in_stock, extras)
    else:
        table = table.filter(kept)
        rows = rows_of(table, lambda row: frame_row(int(np.flatnonzero(kept)[row])), in_stock, extras)
    unit = unit_column(name for name in table.columns if name not in COLUMNS and _holds_text(table[name]))
    units = units_by_series(Coded(rows.ids, rows.series), Coded.of(as_text(table[unit]))) if unit else None
    return rows, Screening(notes, problems, units)


def _holds_text(column: pl.Series) -> bool:
    return column.dtype in (pl.String, pl.Categorical, pl.Enum)


def _lacks_id(ids: pl.Series) -> Bools:
    if ids.dtype.is_float():
        return ids.fill_nan(None).is_null().to_numpy()
    if not _holds_text(ids):
        return ids.is_null().to_numpy()
    # Text that is blank sorts before "!", and trimming every id would be slow.
    texts = ids.cast(pl.String)
    blank = (texts < "!").fill_null(True).to_numpy(writable=True)
    blank[blank] = (texts.filter(blank).str.strip_chars().fill_null("") == "").to_numpy()
    return blank
