"""A table with named columns, whatever kind of file it came from."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import polars as pl

from lpf_core.errors import InputError, listed, unknown_name
from lpf_core.ingest.cell_text import clean, cleaned, folded
from lpf_core.ingest.coded import Coded
from lpf_core.ingest.limits import MAX_COLUMNS, MAX_FIELD_LENGTH
from warehouse.readers.report import Findings

_QUOTED = r'^"+([^"]+)"+$|^([^"]+)""$'
SAMPLE_ROWS = 2000
SAMPLE_CELLS = 200_000

# The columns to read, and for some of them a type that would spare memory
Load = Callable[[Sequence[str], Mapping[str, pl.DataType]], pl.DataFrame]
# For each row of groups above the periods, by its name: the group of each column
Groups = Mapping[str, Mapping[str, str]]


@dataclass(frozen=True)
class Table:
    """A table's column names and first rows, and the way to load the rest."""

    findings: Findings
    sample: pl.DataFrame  # the first rows below the header
    load: Load
    first_row: int = 1  # the number of the first of them, as a spreadsheet shows it
    title: str = ""  # the last line above the header
    part: str = ""  # the name of the sheet, or of the file without its ending
    groups: Groups = field(default_factory=dict)
    series: Mapping[str, list[str]] = field(default_factory=dict)  # the columns that share each repeated heading

    @property
    def name(self) -> str:
        return self.findings.name

    @property
    def columns(self) -> list[str]:
        return self.sample.columns

    def with_constants(self, constants: Mapping[str, str]) -> "Table":
        """Add the columns that a partitioned data set keeps in the names of its folders."""
        extra = {name: pl.lit(text).alias(name) for name, text in constants.items() if not self.find(name)}

        def load(columns: Sequence[str], plain: Mapping[str, pl.DataType]) -> pl.DataFrame:
            frame = self.load([name for name in columns if name not in extra], plain)
            return frame.with_columns(extra[name] for name in columns if name in extra)

        return replace(self, sample=self.sample.with_columns(extra.values()), load=load) if extra else self

    def find(self, wanted: str) -> str | None:
        """The column of this name, whatever its case, spaces and underscores."""
        if wanted in self.columns:
            return wanted
        for fold in (str.casefold, folded):
            if matches := [name for name in self.columns if fold(name) == fold(clean(wanted))]:
                return matches[0]
        return None

    def column(self, wanted: str, flag: str) -> str:
        name = self.find(wanted)
        if name is None:
            hint = str(unknown_name("column", wanted, self.columns)).partition(". Choose from")[0].rstrip(".")
            stop = "" if hint.endswith("?") else "."
            raise InputError(f"{self.name}, {flag}: {hint}{stop} The columns are {listed(self.columns, 30)}.")
        if f"{name} (2)" in self.columns and flag != "--time":
            self.findings.notes.append(f"Warning: several columns are named {name!r}. The first is used.")
        return name


def tidied(name: str, coded: Coded, table: Table) -> Coded:
    """A column of the table with its labels cleaned and checked."""
    labels = cleaned(coded.labels)
    if (too_long := labels.str.len_chars() > MAX_FIELD_LENGTH).any():
        raise field_too_long(f"{table.name}, row {table.first_row + coded.where(too_long).argmax()}")
    if labels.str.contains(r"^\d[.,]\d+E\+\d\d$").any():
        table.findings.notes.append(f"Warning: a spreadsheet has cut long numbers in {name!r} to the form 1.23E+12.")
    return coded.relabel(labels)


def field_too_long(place: str) -> InputError:
    return InputError(
        f"{place}: a field is longer than the limit of {MAX_FIELD_LENGTH:,} characters. "
        "Look for a quote that is not closed."
    )


def check_width(name: str, columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(
            f"{name} has {columns:,} columns; the limit is {MAX_COLUMNS:,}. Save it with a row for each value."
        )


def distinct_names(names: Sequence[str]) -> list[str]:
    """Name the nameless columns by their place, and number the repeats. Doubled quotes around a name go."""
    taken: dict[str, None] = {}
    repeats: dict[str, int] = {}
    for number, given in enumerate(names, 1):
        name = re.sub(_QUOTED, r"\1\2", given) or f"column {number}"
        base = name
        while name in taken:
            repeats[base] = repeats.get(base, 1) + 1
            name = f"{base} ({repeats[base]})"
        taken[name] = None
    return list(taken)
