"""An input table once it is checked: its rows, the series that they name, and errors that name a row."""

from dataclasses import dataclass, replace

import polars as pl

from lpf_core.inputs.declaration import ROW, InputTable
from lpf_core.inputs.report import TableReport, errors_where
from lpf_core.tables.hierarchy import NO_LABEL
from lpf_core.tables.problems import UNREADABLE

NO_ORDER = "The item gets no order."


@dataclass(frozen=True)
class GivenTable:
    """The rows of an input table, with every field under its own name and in its own type, null where it is empty.

    After the fields come its `labels`: the keys that name groups of series, or the attributes of the items.
    """

    frame: pl.DataFrame
    places: pl.DataFrame  # of each row, as messages give them
    report: TableReport
    labels: tuple[str, ...] = ()
    headings: tuple[tuple[str, str], ...] = ()  # of the items: each with the field that it was taken for

    def __contains__(self, column: str) -> bool:
        return column in self.frame.columns

    def __getitem__(self, column: str) -> pl.Series:
        return self.frame[column]

    @property
    def declaration(self) -> InputTable:
        return self.report.declaration

    @property
    def rows(self) -> pl.Series:
        return self.places[ROW]

    @property
    def numbered(self) -> pl.DataFrame:
        """The rows with their numbers, as a step takes them."""
        return self.frame.with_columns(self.rows)

    @property
    def keys(self) -> list[str]:
        """The columns by which its rows name series."""
        return ["unique_id", *self.labels] if self.declaration.has_keys else ["unique_id"]

    def filter(self, kept: pl.Series) -> "GivenTable":
        return replace(self, frame=self.frame.filter(kept), places=self.places.filter(kept))

    def with_columns(self, **columns: pl.Series | pl.Expr) -> "GivenTable":
        return replace(self, frame=self.frame.with_columns(**columns))

    def members(self, labels: pl.DataFrame) -> pl.DataFrame:
        """For each `position` in the table, each `series` that its id or keys name. Empty keys match every series."""
        keys = self.keys
        cells = self.frame.select(keys).with_row_index("\0")
        series = labels.select(keys).fill_null(NO_LABEL).with_row_index("\1")
        parts = [pl.DataFrame(schema={"position": pl.Int64, "series": pl.Int64})]
        for filled, rows in cells.group_by(pl.col(name).is_not_null() for name in keys):
            on = [name for name, given in zip(keys, filled, strict=True) if given]
            pairs = rows.join(series, on=on) if on else rows.select("\0").join(series.select("\1"), how="cross")
            parts.append(pairs.select(position=pl.col("\0").cast(pl.Int64), series=pl.col("\1").cast(pl.Int64)))
        found = pl.concat(parts)
        described = (pl.lit(f"{name} '") + pl.col(name) + "'" for name in keys)
        names = cells.select(pl.concat_str(described, separator=" and ", ignore_nulls=True)).to_series()
        unmatched = ~cells["\0"].cast(pl.Int64).is_in(found["position"].implode())
        self.refuse(unmatched, "no series has " + names + ". Correct it, or delete the row.")
        return found.sort("position", "series")

    def place(self, position: int) -> str:
        return str(self.report.places(self.places[position]).item())

    def refuse(self, wrong: pl.Series, message: pl.Series | str) -> None:
        self.report.refuse(self.places, [errors_where(wrong, message)])

    def warn(self, kind: str, wrong: pl.Series, message: pl.Series | str) -> None:
        self.report.warn(kind, self.places, self["unique_id"], wrong, message)

    def set_aside(self, kind: str, wrong: pl.Series, fault: pl.Series | str, outcome: str) -> None:
        self.report.set_aside(kind, self.places, self["unique_id"], wrong, fault, outcome)

    def without_orders(self, wrong: pl.Series, fault: pl.Series | str) -> "GivenTable":
        """The items, without the stock of those that are wrong. If all are, the table is refused."""
        if len(wrong) and wrong.all():
            self.refuse(wrong, fault)
        self.set_aside(UNREADABLE, wrong, fault, NO_ORDER)
        return self.with_columns(on_hand=self["on_hand"].set(wrong, None))
