"""How a table is declared."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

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
    """A column of kind `period` has the type of the input's `ds`. `meaning` gives the unit too."""

    name: str
    kind: Kind
    meaning: str


@dataclass(frozen=True)
class Table:
    """`row` says what one row is. `extra` is the meaning of any further columns, which depend on the run."""

    name: str
    row: str
    keys: tuple[str, ...]
    columns: tuple[Column, ...]
    extra: str = ""

    def schema(self, period: pl.DataType) -> pl.Schema:
        return pl.Schema({column.name: _TYPES.get(column.kind, period) for column in self.columns})

    def conform(self, parts: Sequence[pl.DataFrame], period: pl.DataType) -> pl.DataFrame:
        """The parts as one frame of the declared columns and types, with NULL for NaN."""
        schema = self.schema(period)
        if not parts:
            return pl.DataFrame(schema=schema)
        declared = [pl.col(name).cast(dtype) for name, dtype in schema.items()]
        columns = [*declared, pl.exclude(schema.names())] if self.extra else declared
        return pl.concat([part.select(columns) for part in parts]).with_columns(pl.col(pl.Float64).fill_nan(None))


UNIQUE_ID = Column("unique_id", "text", "The series.")
METHOD = Column("method", "text", "The model or combination; `auto` is the published one.")
DS = Column("ds", "period", "The period, dated as in the input.")
STEP = Column("step", "integer", "Periods ahead of the last known value, from 1.")
