"""Tell the labels that a pivot table or merged cells write only once from cells that are simply empty."""

import numpy as np
import polars as pl

from lpf_core.ingest.coded import Coded
from lpf_core.numeric.arrays import Bools
from warehouse.readers.body import Body

_MOST_WRITTEN = 0.55  # groups of two rows on average, and a little less
_MOST_WRITTEN_IN_A_LIST = 1 / 3  # a list of sales may have a line without an id, such as postage, after each item


def has_blanks(column: Coded) -> bool:
    return column.labels.dtype == pl.String and column.labels[0] == ""


def filled_down(body: Body, name: str, rows: Bools) -> Coded:
    """The column, in which these rows take the label above them if it is written only on the first row of its group."""
    column = body.labels[name]
    if not has_blanks(column) or not rows.any():
        return column
    codes = column.codes[rows]
    written = codes != 0
    # The first row may be a heading of its own.
    above = np.maximum.accumulate(np.where(column.codes != 0, np.arange(body.height), 0))
    opens = column.codes[above[rows][0]] != 0
    if not opens or (written[1:] & (codes[1:] == codes[:-1])).any():
        return column
    order = body.table.columns
    if any(order.index(other) < order.index(name) and not has_blanks(body.labels[other]) for other in body.layout.keys):
        return column  # only the outer labels are left out; this is a column that is often empty
    if not _heads_groups(body, name, rows):
        return column
    note = f"Empty cells in {name!r} take the label above them, as in a pivot table."
    if note not in body.table.findings.notes:
        body.table.findings.notes.append(note)
    return Coded(column.labels, np.where(rows, column.codes[above], column.codes)).take(slice(None))


def _heads_groups(body: Body, name: str, rows: Bools) -> bool:
    """Whether the rows without a label belong to the one above, and are not sales lines without an id.

    In a pivot table each label comes once, and its rows differ in their dates or their inner labels. The dates start
    anew with each label. A list of sales runs through its dates once, and its ids come back.
    """
    codes = body.labels[name].codes[rows]
    written = codes != 0
    mostly_empty = bool(written.mean() <= _MOST_WRITTEN)
    if body.dates is None or name not in body.layout.keys or written.all():
        return mostly_empty
    dates = body.dates.codes[rows]
    new_date = np.append(True, dates[1:] != dates[:-1])
    dates_differ = new_date[~written].mean() > 0.5
    inner = body.table.columns[body.table.columns.index(name) + 1 :]
    labels_recur = len(np.unique(codes[written])) < written.sum()
    dates_recur = new_date.sum() > len(np.unique(dates))
    if not dates_differ:
        nested = any(
            _tells_rows_apart(body.labels[other], rows, written) for other in body.layout.keys if other in inner
        )
        return mostly_empty and (nested or (dates_recur and not labels_recur))
    if dates_recur:
        return mostly_empty or (not labels_recur and len(body.layout.keys) == 1)
    return not labels_recur and bool(written.mean() <= _MOST_WRITTEN_IN_A_LIST)


def _tells_rows_apart(inner: Coded, rows: Bools, written: Bools) -> bool:
    codes = inner.codes[rows]
    return bool((codes[1:] != codes[:-1])[~written[1:]].any())
