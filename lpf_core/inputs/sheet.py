"""An input table as a file or a frame has it, before anything is made of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import polars as pl

from lpf_core.errors import InputError
from lpf_core.ingest.cell_text import clean, cleaned, folded
from lpf_core.ingest.numbers import Mark
from lpf_core.inputs.declaration import ROW

SOURCE = "source"


@dataclass(frozen=True)
class Sheet:
    """The cells of a table under the user's headings. `places` has each row's number, and the name of its file."""

    cells: pl.DataFrame
    places: pl.DataFrame
    name: str = ""
    notes: tuple[str, ...] = ()  # on how its files were read
    decimal: Mark | None = "point"  # None where the cells must show it
    separator: str | None = None
    usual_decimal: Mark | None = None  # for numbers that leave it open

    @staticmethod
    def of(frame: pl.DataFrame, title: str) -> "Sheet":
        """The sheet of a frame. `title` is what messages call the table."""
        for heading, kind in frame.schema.items():
            if kind.is_nested() or kind in (pl.Object, pl.Binary):
                frame = frame.with_columns(pl.lit(f"({kind.base_type()})").alias(heading))
        numbered = [heading for heading in frame.columns if clean(heading).lower() == ROW]
        if numbered and frame[numbered[0]].dtype.is_integer():
            return Sheet(frame.drop(numbered[0]), places_of(frame[numbered[0]], ""))
        if not frame.width:
            raise InputError(f"The {title} have no columns. Leave the table out.")
        return Sheet(frame, places_of(pl.int_range(1, frame.height + 1, eager=True), ""))

    def text(self, heading: str) -> pl.Series:
        """A column as clean text, null where it is empty."""
        return self.texts[heading]

    @cached_property
    def texts(self) -> pl.DataFrame:
        return pl.DataFrame([_as_text(column) for column in self.cells])

    def filter(self, kept: pl.Series) -> "Sheet":
        return replace(self, cells=self.cells.filter(kept), places=self.places.filter(kept))


def _as_text(column: pl.Series) -> pl.Series:
    if isinstance(column.dtype, pl.Duration):
        return column.dt.total_seconds().cast(pl.String) + " seconds"
    return cleaned(column).replace("", None)


def places_of(rows: pl.Series, source: str) -> pl.DataFrame:
    return rows.cast(pl.Int64).to_frame(ROW).with_columns(pl.lit(source).alias(SOURCE))


def stacked_by_headings(sheets: Sequence[Sheet]) -> list[Sheet]:
    """The sheets, with those that have the same headings as one. Messages name a row's file only among several."""
    if len(sheets) == 1:
        return [replace(sheets[0], places=places_of(sheets[0].places[ROW], ""))]
    alike: dict[tuple[str, ...], list[Sheet]] = {}
    for number, sheet in enumerate(sheets, 1):
        name = sheet.name or f"table {number}"
        named = replace(sheet, name=name, places=places_of(sheet.places[ROW], name))
        alike.setdefault((str(sheet.separator), *map(folded, sheet.cells.columns)), []).append(named)
    return [_stacked(parts) for parts in alike.values()]


def _stacked(parts: Sequence[Sheet]) -> Sheet:
    first = parts[0]
    if len(parts) == 1:
        return first
    renamed = [part.cells.rename(dict(zip(part.cells.columns, first.cells.columns, strict=True))) for part in parts]
    return replace(
        first,
        cells=pl.concat(renamed, how="vertical_relaxed"),
        places=pl.concat(part.places for part in parts),
        name=f"{first.name} and {len(parts) - 1:,} more with the same headings",
        notes=tuple(note for part in parts for note in part.notes),
    )
