"""Rows that share a series and a period."""

from typing import Literal

import numpy as np
import polars as pl

from lpf_core.errors import InputError
from lpf_core.ingest.frequency import Grid
from lpf_core.ingest.rows import Rows
from lpf_core.numeric.arrays import Floats, Ints

DuplicateRule = Literal["sum", "mean", "last"]


class DuplicateRowsError(InputError):
    """The error for rows that share a series and a period. Readers add what they know of the other columns."""


def merge_duplicates(rows: Rows, grid: Grid, slots: Ints, values: Floats, rule: DuplicateRule | None) -> list[str]:
    """Merge the rows that share a slot into `values`."""
    crowded = np.bincount(slots, minlength=len(values) + 1) > 1
    crowded[-1] = False
    shared = np.flatnonzero(crowded[slots])
    if rule is None and not grid.calendar.summed:
        raise _duplicates_error(rows, shared[np.argsort(slots[shared], kind="stable")], slots)
    values[crowded[:-1]] = np.nan
    table = pl.DataFrame({"slot": slots[shared], "date": rows.date[shared], "y": rows.values[shared]}).drop_nans("y")
    # Adding in order of size makes a sum the same for any order of the rows.
    table = table.sort("slot", "date" if rule == "last" else "y", maintain_order=True)
    if len(table):
        slot = table["slot"].to_numpy()
        y = table["y"].to_numpy()
        heads = np.flatnonzero(np.diff(slot, prepend=-1))
        counts = np.diff(heads, append=len(slot))
        merged = y[heads + counts - 1] if rule == "last" else np.add.reduceat(y, heads)
        values[slot[heads]] = merged / counts if rule == "mean" else merged
    how = {"mean": "averaged", "last": "cut to the last"}.get(rule or "sum", "summed")
    dated = ", each dated at its start" if grid.calendar.summed else ""
    periods = "1 period" if crowded.sum() == 1 else f"{crowded.sum():,} periods"
    return [f"Merged: {len(shared):,} rows were {how} in {periods}{dated}."]


def like_transactions(slots: Ints) -> bool:
    """Whether the number of rows varies from period to period, unlike that of a few doubled rows or of fixed parts."""
    periods_by_rows = np.bincount(np.bincount(slots))[1:]
    return bool(periods_by_rows.max() < 0.8 * periods_by_rows.sum())


def _duplicates_error(rows: Rows, shared: Ints, slots: Ints) -> InputError:
    heads = np.flatnonzero(np.diff(slots[shared], prepend=-1))
    examples = []
    for one, other in zip(shared[heads[:3]].tolist(), shared[heads[:3] + 1].tolist(), strict=True):
        first = rows.locate(one)
        second = rows.locate(other)
        second = second.removeprefix(first.rpartition("row ")[0])  # name the file once
        examples.append(
            f"{rows.ids[int(rows.series[one])]!r} at {rows.date_text(rows.date[one])} ({first} and {second})"
        )
    return DuplicateRowsError(
        f"Duplicate rows: a series has more than one row for a period ({len(heads):,} in all), such as "
        f"{'; '.join(examples)}. "
        "Merge them with --duplicates sum, mean or last, or name every column that tells series apart with --id."
    )
