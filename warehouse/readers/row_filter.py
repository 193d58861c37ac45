"""`where`, on the rows of a loaded table."""

from functools import partial

import numpy as np
import polars as pl

from lpf_core.ingest.cell_text import cleaned
from lpf_core.ingest.condition import Condition, Kind, Verdict
from lpf_core.ingest.date_forms import ORDERS
from lpf_core.ingest.date_text import DateHints
from lpf_core.ingest.numbers import NumberHints, cells_of, read_numbers
from lpf_core.ingest.rows import Locate
from lpf_core.ingest.typed_cells import CellReader
from lpf_core.numeric.arrays import Bools
from warehouse.readers.body import Body
from warehouse.readers.named_columns import truth_cells
from warehouse.readers.options import ReadOptions


def rows_meeting(
    condition: Condition, body: Body, rows: Bools, keys: dict[str, pl.Series], options: ReadOptions, hints: NumberHints
) -> Verdict:
    """Those of these rows that meet the condition. `keys` has the id columns, with a pivot table's labels filled in."""
    chosen = np.flatnonzero(rows)

    def read(heading: str, kind: Kind) -> pl.Series:
        column = keys.get(heading, body.others[heading]).gather(chosen).alias(heading)
        if column.dtype in (pl.String, pl.Categorical):
            column = cleaned(column)
        # A pattern is that of the sales' own dates, and other columns may have another.
        form = options.date_format if options.date_format in ORDERS or heading in body.layout.times else None
        reader = CellReader(partial(_numbers, hints), truth_cells, DateHints(form), options.data_time_zone)
        return reader.read(column, kind, lambda row: body.place(int(chosen[row])))

    verdict = condition.judge(read)
    holds = np.zeros_like(rows)
    holds[chosen] = verdict.holds
    return Verdict(holds, verdict.warnings)


def _numbers(hints: NumberHints, texts: pl.Series, place: Locate) -> pl.Series:
    values, _ = read_numbers(cells_of(texts), np.ones(len(texts), dtype=np.bool_), hints, place)
    return pl.Series(values, nan_to_null=True)
