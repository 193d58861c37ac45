"""How a table is declared."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np
import polars as pl

Kind = Literal["text", "integer", "number", "flag", "period", "time"]
Tables = dict[str, pl.DataFrame]

_TYPES: Mapping[Kind, pl.DataType] = {
    "text": pl.String(),
    "integer": pl.Int64(),
    "number": pl.Float64(),
    "flag": pl.Boolean(),
    "time": pl.Datetime("us", "UTC"),
}


@dataclass(frozen=True)
class Column:
    """A column of a table. One of kind `period` has the type of the input's `ds`. `meaning` gives the unit too."""

    name: str
    kind: Kind
    meaning: str


@dataclass(frozen=True)
class Table:
    """A table. `row` says what one row is, and `extra` what any further columns, which depend on the run, mean."""

    name: str
    row: str
    keys: tuple[str, ...]
    columns: tuple[Column, ...]
    extra: str = ""

    def schema(self, period: pl.DataType) -> pl.Schema:
        return pl.Schema({column.name: _TYPES.get(column.kind, period) for column in self.columns})

    def conform(self, parts: Sequence[pl.DataFrame], period: pl.DataType) -> pl.DataFrame:
        """The parts as one frame of the declared columns and types, with NULL for NaN.

        Several parts are merged by series, so that batches laid end to end are always in one order.
        """
        if not parts:
            return _empty(self, period).clone()
        schema = self.schema(period)
        frame = pl.concat([self._conformed(part, schema) for part in parts])
        return frame.sort("unique_id", maintain_order=True) if len(parts) > 1 and "unique_id" in schema else frame

    def _conformed(self, part: pl.DataFrame, schema: pl.Schema) -> pl.DataFrame:
        """Column by column, as most need no change and a query costs more than a look at them."""
        columns = [part.get_column(name).cast(dtype) for name, dtype in schema.items()]
        if self.extra:
            columns += [column for column in part if column.name not in schema]
        frame = pl.DataFrame(columns)
        with_nan = [each.name for each in columns if each.dtype == pl.Float64 and np.isnan(each.to_numpy()).any()]
        return frame.with_columns(pl.col(with_nan).fill_nan(None)) if with_nan else frame


@cache
def _empty(table: Table, period: pl.DataType) -> pl.DataFrame:
    return pl.DataFrame(schema=table.schema(period))


def numbers(**meanings: str) -> tuple[Column, ...]:
    return tuple(Column(name, "number", meaning) for name, meaning in meanings.items())


UNIQUE_ID = Column("unique_id", "text", "The series.")
METHOD = Column("method", "text", "The model or combination; `auto` is the published one.")
DS = Column("ds", "period", "The period, dated as in the input.")
STEP = Column("step", "integer", "Periods ahead of the last known value, from 1.")
CLASS = Column("class", "text", "The class of the series at its end: smooth, seasonal, hard, intermittent or short.")
SERIES = Column("series", "integer", "The number of series behind the row.")
