"""How an input table is declared. Its keyword, flag, reader, checks, batches and page of the manual follow from it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from lpf_core.ingest.extra_columns import plain_heading

ROW = "row"  # a column of this name numbers the rows in messages; without one they count from 1
LARGEST = 1e15  # beyond it, a float no longer holds every whole number


@dataclass(frozen=True)
class Limits:
    """The numbers that a field allows, and the words that ask for one."""

    wanted: str = "a number"
    least: float = -LARGEST
    most: float = LARGEST
    closed: Literal["both", "right"] = "both"  # `right` leaves out `least` itself
    whole: bool = False
    percent: bool = False  # whether 95% may stand for 0.95


ANY_NUMBER = Limits()
NOT_NEGATIVE = Limits("a number of zero or more", least=0)
POSITIVE = Limits("a number above zero", least=0, closed="right")


@dataclass(frozen=True)
class Field:
    """A column of an input table. One of the kind `series` holds ids, and one of the kind `date` periods or days.

    A field with a `cure` must have a value in every row, and that is what its error asks for. The manual gives
    `default` as what an empty cell means.
    """

    name: str
    kind: Literal["series", "date", "number", "text"]
    meaning: str
    limits: Limits = ANY_NUMBER
    cure: str | None = None
    default: str = ""


FILL_IN = "Fill it in, or delete the row"
SERIES = Field(
    "unique_id",
    "series",
    "The series. In a file, the id columns of the sales do as well.",
    cure="Name the series, or delete the row",
)


@dataclass(frozen=True)
class InputTable:
    """A table that a run may be given beside the sales. A step takes its checked rows by its `name`.

    If each row must name a series, the rows are cut into the batches.
    """

    name: str
    holds: str  # completes "A file of"
    fields: tuple[Field, ...]
    topic: str = "reading the input"  # under which the help lists its flag
    plural: str = ""  # what messages call its rows, if not by its name
    further_columns: Literal["keys", "drivers"] | None = None  # keys of the series, which name groups; or drivers
    remarks: tuple[str, ...] = ()  # columns for the reader, which are never keys
    needs_one_of: tuple[str, ...] = ()  # a row with none of these is left out, as most of an exported sheet is
    at_most_one_of: tuple[str, ...] = ()
    one_row_a_series: bool = False

    @property
    def title(self) -> str:
        return self.plural or self.name.replace("_", " ")

    @property
    def by_series(self) -> bool:
        return any(field.kind == "series" and field.cure for field in self.fields)

    def names(self, *kinds: str) -> list[str]:
        """The names of the fields of these kinds; by default of all."""
        return [field.name for field in self.fields if not kinds or field.kind in kinds]

    def possible_keys(self, headings: Iterable[str]) -> list[str]:
        """Those of some headings by which its rows could name a group of series."""
        if self.further_columns != "keys":
            return []
        taken = {ROW, *self.names(), *self.remarks}
        return [heading for heading in headings if plain_heading(heading) not in taken]
