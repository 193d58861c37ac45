"""How an input table is declared. Its keyword, flag, reader, checks, batches and page of the manual follow from it."""

from dataclasses import dataclass
from typing import Literal

ROW = "row"  # a column of this name numbers the rows in messages; without one they count from 1
IGNORE = "ignore"  # in the setting `columns`, in the place of a field: columns that are not to be read
LARGEST = 1e15  # beyond it, a float no longer holds every whole number

# What a number counts, which says in what units it may be given
Measure = Literal["plain", "quantity", "money", "days", "periods", "share", "factor", "driver"]


@dataclass(frozen=True)
class Limits:
    """The numbers that a field allows, and the words that ask for one."""

    wanted: str = "a number"
    least: float = -LARGEST
    most: float = LARGEST
    closed: Literal["both", "right"] = "both"  # `right` leaves out `least` itself
    whole: bool = False


ANY_NUMBER = Limits()
NOT_NEGATIVE = Limits("a number of zero or more", least=0)
POSITIVE = Limits("a number above zero", least=0, closed="right")


@dataclass(frozen=True)
class Headings:
    """The headings that mean a field. Each text lists some, with commas, and an earlier text is preferred."""

    ranked: tuple[str, ...] = ()
    net: str = ""  # those of `ranked` whose figure already leaves out what another field would deduct
    with_unit: str = ""  # those that mean it only with a unit, in the heading or in the cells
    added: str = ""  # those of further columns whose quantities count too
    hints: str = ""  # parts of words by which an unknown heading resembles it


NO_HEADINGS = Headings()


@dataclass(frozen=True)
class Field:
    """A column of an input table. One of the kind `series` holds ids, and one of the kind `date` periods or days.

    A field with a `cure` must have a value in every row, and that is what its error asks for. The manual gives
    `default` as what an empty cell means. Text of the kind `name` is the same whatever its case and spacing.
    """

    name: str
    kind: Literal["series", "date", "number", "text", "name"]
    meaning: str
    limits: Limits = ANY_NUMBER
    cure: str | None = None
    default: str = ""
    headings: Headings = NO_HEADINGS
    measure: Measure = "plain"
    adds_up: bool = False  # over the bins and batches of an item
    wanted: str = ""  # what a cell must be, where its limits do not say it all
    vital: bool = False  # an item gets no order if this cannot be read
    minor: bool = False  # no order depends on it, so a doubt about its column stops no run
    shared: bool = False  # its column may be a key of the series or an attribute as well
    deducted_from: str = ""  # another field. Beside one of its net headings, this one is not read


FILL_IN = "Fill it in, or delete the row"
SERIES = Field(
    "unique_id",
    "series",
    "The series, under any heading. The id columns of the sales do as well.",
    cure="Name the series, or delete the row",
)


@dataclass(frozen=True)
class InputTable:
    """A table that a run may be given beside the sales. A step takes its checked rows by its `name`.

    If each row must name a series, the rows are cut into the batches. In a table that is `exported` from another
    system, a row that cannot be used is set aside. In one that people type, it is refused.
    """

    name: str
    holds: str  # completes "A file of"
    fields: tuple[Field, ...]
    topic: str = "reading the input"  # under which the help lists its flag
    plural: str = ""  # what messages call its rows, if not by its name
    exported: bool = False
    has_keys: bool = False  # whether labels of the series, such as a region, may name groups
    has_drivers: bool = False
    refuses_unknown_columns: bool = False
    remarks: tuple[str, ...] = ()  # columns for the reader, beside notes and descriptions
    needs_one_of: tuple[str, ...] = ()  # a row with none of these is left out, as most of an exported sheet is
    at_most_one_of: tuple[tuple[str, ...], ...] = ()
    by_period: str = ""  # the field whose values it holds, if it has a column for each period
    one_row_a_series: bool = False  # its rows are merged into that, and its other columns are attributes

    @property
    def title(self) -> str:
        return self.plural or self.name.replace("_", " ")

    @property
    def by_series(self) -> bool:
        return any(field.kind == "series" and field.cure for field in self.fields)

    @property
    def names_series(self) -> bool:
        return bool(self.names("series"))

    def names(self, *kinds: str) -> list[str]:
        """The names of the fields of these kinds; by default of all."""
        return [field.name for field in self.fields if not kinds or field.kind in kinds]

    def field(self, name: str) -> Field:
        return next(field for field in self.fields if field.name == name)
