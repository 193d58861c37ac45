"""What all tables beside the history share: their headings, the series and dates that they name, and their errors."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import numpy as np
import polars as pl

from lpf_core.errors import InputError, unknown_name
from lpf_core.ingest.coded import Coded, as_text
from lpf_core.ingest.date_text import DateHints, read_dates
from lpf_core.ingest.frames import as_polars
from lpf_core.panel.calendar import Calendar
from lpf_core.tables.hierarchy import NO_LABEL

# Frames in Python, and files for the commands
SIDE_TABLES = ("items", "arrivals", "future", "events", "overrides", "outside_forecasts")
ROW = "row"  # a column of this name numbers the rows in messages; without one they count from 1
LARGEST = 1e15
_ERRORS_SHOWN = 10


@dataclass(frozen=True)
class SideTable:
    """A table such as `items` or `future`, with its known columns under their own names."""

    name: str
    frame: pl.DataFrame
    rows: pl.Series
    unknown: pl.DataFrame  # its other columns of text

    @staticmethod
    def of(
        given: Any, name: str, required: Sequence[str], optional: Sequence[str], others: bool = False
    ) -> "SideTable":
        """Headings match in any case and spacing. Unless `others` may stand beside them, a likely slip is refused."""
        frame = as_polars(given, name)
        known = {plain_heading(column): column for column in (ROW, *optional, *required)}
        found = {heading: known.get(plain_heading(heading)) for heading in frame.columns}
        names = [column for column in found.values() if column]
        for column in names:
            if names.count(column) > 1:
                raise InputError(f"The {name} have two columns for {column}. Keep one.")
        lacking = [column for column in (*required, *optional) if column not in names]
        for heading, match in found.items():
            if not (match or others) and get_close_matches(plain_heading(heading), lacking, cutoff=0.8):
                raise unknown_name(f"{name} column", heading, lacking)
        if absent := [column for column in required if column not in names]:
            raise InputError(f"The {name} need a column {absent[0]}. They have: {', '.join(frame.columns)}.")
        unknown = pl.DataFrame(
            [frame[name] for name, match in found.items() if not match and frame[name].dtype == pl.String]
        )
        frame = pl.DataFrame([frame[heading].alias(match) for heading, match in found.items() if match])
        for column, kind in frame.schema.items():
            if kind.is_nested() or kind in (pl.Object, pl.Binary, pl.Duration):
                raise InputError(f"The {name} column {column} holds {kind}. Give plain numbers or text.")
        rows = frame[ROW] if ROW in names else pl.int_range(1, frame.height + 1, eager=True)
        return SideTable(name, frame.drop(ROW, strict=False), rows, unknown)

    def __contains__(self, column: str) -> bool:
        return column in self.frame.columns

    def filter(self, kept: pl.Series) -> "SideTable":
        unknown = self.unknown.filter(kept) if self.unknown.width else self.unknown
        return SideTable(self.name, self.frame.filter(kept), self.rows.filter(kept), unknown)

    def text(self, column: str) -> pl.Series:
        """A column as text, null where it is empty or absent."""
        if column not in self:
            return pl.repeat(None, self.frame.height, dtype=pl.String, eager=True).alias(column)
        cells = self.frame[column]
        return (cells.fill_nan(None) if cells.dtype.is_float() else cells).cast(pl.String).replace("", None)

    def labels(self, column: str, known: pl.Series) -> pl.Series:
        """Each as written or, if only that is known, without outer spaces, a spreadsheet's `.0` or an export's `'`."""
        text = self.text(column)
        choices = known.drop_nulls().unique().implode()
        tidied = text.str.strip_chars().str.replace(r"^(-?\d+)\.0$|^'(.*)$", "${1}${2}")
        return text.zip_with((text.is_in(choices) | ~tidied.is_in(choices)).fill_null(True), tidied)

    def numbers(self, column: str, least: float = -LARGEST) -> pl.Series:
        """A column's numbers, null where it is empty."""
        text = self.text(column).str.strip_chars().replace("", None)
        numbers = text.replace({"true": "1", "false": "0"}).cast(pl.Float64, strict=False)
        hint = "a number of zero or more" if least == 0 else "a number"
        wrong = text.is_not_null() & ~numbers.is_between(least, LARGEST).fill_null(False)
        self.refuse(wrong, f"{column} is '" + text.str.strip_suffix(".0") + f"'. Give {hint}.")
        return numbers

    def dates(self, column: str, calendar: Calendar) -> pl.Series:
        """A column of dates, times or period numbers, as the history has them. None may be empty."""
        self.refuse(self.text(column).is_null(), f"{column} is empty. Fill it in, or delete the row.")
        cells = self.frame[column]
        if cells.is_empty():
            return cells.clear().cast(calendar.dtype)
        if cells.dtype not in (pl.Date, pl.Datetime):
            coded = Coded.of(as_text(cells).str.strip_chars())
            hints = DateHints("periods" if calendar.kind == "number" else None, calendar.freq)
            read = read_dates(coded.labels, hints, lambda label: self.place(int(np.argmax(coded.codes == label))))
            cells = read.values.gather(coded.codes)
        if cells.dtype.is_integer() != (calendar.kind == "number"):
            kind = "period numbers" if calendar.kind == "number" else "dates"
            raise InputError(f"The history has {kind}, and the {self.name} do not in {column}. Give {kind} there too.")
        if calendar.time_zone and getattr(cells.dtype, "time_zone", None):
            cells = cells.dt.convert_time_zone(calendar.time_zone)
        elif calendar.time_zone and cells.dtype == pl.Datetime:
            cells = cells.dt.replace_time_zone(calendar.time_zone, ambiguous="earliest", non_existent="null")
            self.refuse(cells.is_null(), f"the clocks of {calendar.time_zone} skip this {column}. Correct it.")
        return cells.alias(column)

    def series(self, ids: pl.Series) -> pl.Series:
        """The column `unique_id`, each cell of which must name a series."""
        named = self.labels("unique_id", ids)
        self.refuse(named.is_null(), "unique_id is empty. Name the series, or delete the row.")
        self.refuse(
            ~named.is_in(ids.implode()), "no series is named '" + named + "'. Correct the id, or delete the row."
        )
        return named

    def members(self, labels: pl.DataFrame) -> pl.DataFrame:
        """For each `position` in the table, each `series` that its id or keys name. Empty keys match every series."""
        keys = [name for name in labels.columns if name in self]
        cells = pl.DataFrame([self.labels(name, labels[name]) for name in keys] or {"": self.rows})
        labels = labels.fill_null(NO_LABEL)
        cells = cells.with_row_index("\0")
        series = labels.select(keys or "unique_id").with_row_index("\1")
        parts = []
        for filled, rows in cells.group_by([pl.col(name).is_not_null() for name in keys] or pl.lit(False)):
            on = [name for name, given in zip(keys, filled, strict=False) if given]
            pairs = rows.join(series, on=on) if on else rows.select("\0").join(series.select("\1"), how="cross")
            parts.append(pairs.select(position=pl.col("\0").cast(pl.Int64), series=pl.col("\1").cast(pl.Int64)))
        found = pl.concat([pl.DataFrame(schema={"position": pl.Int64, "series": pl.Int64}), *parts])
        if keys:
            described = (pl.lit(f"{name} '") + pl.col(name) + "'" for name in keys)
            names = cells.select(pl.concat_str(described, separator=" and ", ignore_nulls=True)).to_series()
            unmatched = ~cells["\0"].cast(pl.Int64).is_in(found["position"].implode())
            self.refuse(unmatched, "no series has " + names + ". Correct it, or delete the row.")
        return found.sort("position", "series")

    def place(self, position: int) -> str:
        return f"{self.name.capitalize()} row {self.rows[position]}"

    def refuse(self, wrong: pl.Series, message: pl.Series | str) -> None:
        positions = wrong.fill_null(False).arg_true()
        texts = [message] * len(positions) if isinstance(message, str) else message.gather(positions).to_list()
        self.refuse_at(positions.to_list(), texts)

    def refuse_at(self, positions: Sequence[int], messages: Sequence[str]) -> None:
        if positions:
            lines = [f"{self.place(at)}: {text}" for at, text in zip(positions[:_ERRORS_SHOWN], messages, strict=False)]
            more = [f"And {len(positions) - len(lines)} more errors."] * (len(positions) > len(lines))
            raise InputError("\n".join(lines + more))


def plain_heading(heading: str) -> str:
    return re.sub(r"[\s_-]+", "_", heading.strip().lower())
