"""An input table as it was given: its cells, the series that its rows name, and errors that name a row."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from lpf_core.errors import InputError
from lpf_core.ingest.coded import Coded, as_text
from lpf_core.ingest.date_text import DateHints, read_dates
from lpf_core.inputs.declaration import ROW, InputTable
from lpf_core.panel.calendar import Calendar
from lpf_core.tables.hierarchy import NO_LABEL

_ERRORS_SHOWN = 10


@dataclass(frozen=True)
class GivenTable:
    """The rows of an input table, with its known columns under their own names."""

    declaration: InputTable
    frame: pl.DataFrame
    rows: pl.Series  # their numbers, as messages give them
    unknown: pl.DataFrame  # its other columns

    def __contains__(self, column: str) -> bool:
        return column in self.frame.columns

    def __getitem__(self, column: str) -> pl.Series:
        return self.frame[column]

    @property
    def numbered(self) -> pl.DataFrame:
        """The rows with their numbers, as a step takes them."""
        rows = self.frame.with_columns(self.rows.alias(ROW))
        return rows.sort("unique_id") if self.declaration.one_row_a_series else rows

    def filter(self, kept: pl.Series) -> "GivenTable":
        unknown = self.unknown.filter(kept) if self.unknown.width else self.unknown
        return replace(self, frame=self.frame.filter(kept), rows=self.rows.filter(kept), unknown=unknown)

    def text(self, column: str) -> pl.Series:
        """A column as text, null where it is empty or absent."""
        if column not in self:
            return pl.repeat(None, self.frame.height, dtype=pl.String, eager=True).alias(column)
        cells = self.frame[column]
        if cells.dtype.is_float():
            cells = cells.fill_nan(None)
        return cells.cast(pl.String).replace("", None)

    def stripped(self, column: str) -> pl.Series:
        """The same without outer spaces."""
        return self.text(column).str.strip_chars().replace("", None)

    def labels(self, column: str, known: pl.Series) -> pl.Series:
        """Each as written or, if only that is known, without outer spaces, a spreadsheet's `.0` or an export's `'`."""
        text = self.text(column)
        choices = known.drop_nulls().unique().implode()
        tidied = text.str.strip_chars().str.replace(r"^(-?\d+)\.0$|^'(.*)$", "${1}${2}")
        return text.zip_with((text.is_in(choices) | ~tidied.is_in(choices)).fill_null(True), tidied)

    def dates(self, column: str, calendar: Calendar) -> pl.Series:
        """A column of dates, times or period numbers, as the history has them."""
        cells = self.frame[column] if column in self else self.text(column)
        given = self.stripped(column).is_not_null()
        if not given.any():
            return pl.repeat(None, len(cells), dtype=calendar.dtype, eager=True).alias(column)
        if cells.dtype not in (pl.Date, pl.Datetime):
            positions = given.arg_true()
            coded = Coded.of(as_text(cells.filter(given)).str.strip_chars())
            hints = DateHints("periods" if calendar.kind == "number" else None, calendar.freq)
            read = read_dates(
                coded.labels, hints, lambda label: self.place(positions[int(np.argmax(coded.codes == label))])
            )
            cells = read.values.clear(len(cells)).scatter(positions, read.values.gather(coded.codes))
        if cells.dtype.is_integer() != (calendar.kind == "number"):
            kind = "period numbers" if calendar.kind == "number" else "dates"
            title = self.declaration.title
            raise InputError(f"The history has {kind}, and the {title} do not in {column}. Give {kind} there too.")
        if calendar.time_zone and getattr(cells.dtype, "time_zone", None):
            cells = cells.dt.convert_time_zone(calendar.time_zone)
        elif calendar.time_zone and cells.dtype == pl.Datetime:
            cells = cells.dt.replace_time_zone(calendar.time_zone, ambiguous="earliest", non_existent="null")
            self.refuse(given & cells.is_null(), f"the clocks of {calendar.time_zone} skip this {column}. Correct it.")
        return cells.alias(column)

    def keys(self, labels: pl.DataFrame) -> list[str]:
        """The columns of the series' labels by which its rows name them."""
        return [name for name in ("unique_id", *self.declaration.possible_keys(labels.columns)) if name in self]

    def members(self, labels: pl.DataFrame) -> pl.DataFrame:
        """For each `position` in the table, each `series` that its id or keys name. Empty keys match every series."""
        keys = self.keys(labels)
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
        return f"{self.declaration.title.capitalize()} row {self.rows[position]}"

    def refuse(self, wrong: pl.Series, message: pl.Series | str) -> None:
        self.refuse_all([errors_where(wrong, message)])

    def refuse_all(self, errors: Sequence[pl.DataFrame]) -> None:
        """Raise InputError with the first of these errors, in the order of the rows, if there are any."""
        found = pl.concat(errors).sort("position", maintain_order=True)
        lines = [f"{self.place(position)}: {message}" for position, message in found.head(_ERRORS_SHOWN).rows()]
        if found.height > len(lines):
            lines.append(f"And {found.height - len(lines)} more errors.")
        if lines:
            raise InputError("\n".join(lines))


def errors_where(wrong: pl.Series, message: pl.Series | str) -> pl.DataFrame:
    """The `position` and the `message` of each row that is wrong."""
    positions = wrong.fill_null(False).arg_true()
    messages = [message] * len(positions) if isinstance(message, str) else message.gather(positions)
    return pl.DataFrame({"position": positions, "message": pl.Series(messages, dtype=pl.String)})
