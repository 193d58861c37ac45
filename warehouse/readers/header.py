"""Find the header in the first rows of a text file or a sheet, below any titles."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Literal

from lpf_core.errors import InputError
from lpf_core.ingest.date_forms import month_named
from lpf_core.ingest.date_text import period_of
from warehouse.readers.numbers import is_missing, looks_like_number
from warehouse.readers.period_names import is_year, period_names
from warehouse.readers.report import Findings
from warehouse.readers.table import clean, distinct_names
from warehouse.readers.vocabulary import is_known_name, names_a_plan

CellKind = Literal["empty", "number", "date", "text"]
Row = list[str]
_HEAD_ROWS = 150
_HEAD_COLUMNS = 120
_UNIT = re.compile(
    r"(?i)[(\[].*[)\]]|[€$£%#-]|eur|usd|gbp|pcs|units?|kg|text|string|number|[ymd./-]{6,}|in .*|.*\d{4} ?= ?100"
)
_DETAIL = re.compile(r"(?i)series id|important notes|next release|no\. obs")


@dataclass(frozen=True)
class Header:
    """A table's column names, where its body starts, and the title above it."""

    names: list[str]
    body: int  # the index of the first row below it
    title: str


@lru_cache(maxsize=65_536)
def kind_of(cell: str) -> CellKind:
    if is_missing(cell):
        return "empty"
    if len(cell) > 60:
        return "text"
    if looks_like_number(cell):
        return "date" if cell.count(".") == 2 and period_of(cell) else "number"
    return "date" if period_of(cell) or re.fullmatch(r"\d+([-/]\d+){1,2}", cell) else "text"


def find_header(raw: Sequence[Sequence[str]], first_row: int, findings: Findings, wanted: Sequence[str]) -> Header:
    """The header. `first_row` is the number of `raw[0]`, and `wanted` the column names that the user gave."""
    width = max((len(row) for row in raw[:_HEAD_ROWS]), default=0)
    rows = [[*map(clean, row), *[""] * (width - len(row))] for row in raw[:_HEAD_ROWS]]
    filled = [index for index, row in enumerate(rows) if any(re.search(r"[^\s=_*`~+|-]", cell) for cell in row)]
    if not filled:
        raise InputError(f"{findings.name} is empty. Export it again, or check --rows and --sheet.")
    at = _header_row(rows, filled, {name.casefold() for name in wanted})
    if at is None:
        findings.notes.append("No header was found, so the columns are named 'column 1', 'column 2' and so on.")
        return Header(distinct_names([""] * width), filled[0], "")
    if details := _details_below(rows, at):
        for index in details[1:]:
            findings.skip(first_row + index, "details of the series", rows[index])
        findings.header_row = first_row + details[0]
        return Header(distinct_names(["", *rows[details[0]][1:]]), details[-1] + 1, "")
    names, used = rows[at], [at]
    if at - 1 in filled and (joined := _joined(rows[at - 1], names)):
        names, used = joined, [at - 1, at]
    findings.header_row = first_row + (used[0] if names is rows[used[0]] else at)
    for index in range(used[0]):
        findings.skip(first_row + index, "above the header" if index in filled else "blank", rows[index])
    if len(used) == 2:
        findings.notes.append(f"Rows {first_row + at - 1} and {first_row + at} together are the header.")
    titles = [cells[0] for index in filled if index < used[0] and len(cells := list(filter(None, rows[index]))) == 1]
    last_named = max(column + 1 for column, name in enumerate(names) if name)
    return Header(distinct_names(names[: max(last_named, len(raw[at]))]), at + 1, titles[-1] if titles else "")


def _details_below(rows: list[Row], at: int) -> range | None:
    """Statistics offices put the names in the first row, and a block of details between them and the dates."""
    dated = [index for index, row in enumerate(rows) if index > at and kind_of(row[0]) in ("date", "number")]
    if dated and dated[0] > 2 and any(rows[0][1:]) and _DETAIL.fullmatch(rows[dated[0] - 1][0]):
        return range(dated[0])
    return None


def _header_row(rows: list[Row], filled: list[int], wanted: set[str]) -> int | None:
    kinds = {index: [kind_of(cell) for cell in rows[index][:_HEAD_COLUMNS]] for index in filled}
    typed = _typed_columns(list(kinds.values()))
    dated = [column for column, kind in typed.items() if kind == "date"]

    def is_data(index: int) -> bool:
        row = kinds[index]
        matches = sum(row[column] == kind for column, kind in typed.items())
        texts = sum(row[column] == "text" for column in typed)
        leads = row[(dated or list(typed))[0]] in ("date", "number") or (not dated and len(typed) > 3)
        return matches >= min(2, len(typed)) and texts <= len(typed) // 10 and leads

    data = [index for index in filled if typed and is_data(index)]
    # A line of details above the header can look like data, but has a header close below it.
    named = [
        index
        for index in filled
        if sum(is_known_name(c) or c.casefold() in wanted for c in rows[index][:_HEAD_COLUMNS]) >= 2
    ]
    if named and named[0] not in data and sum(index < named[0] for index in data) <= 2:
        data = [index for index in data if index > named[0]]
    if len(data) > 1 and data[0] + 1 in kinds and any(kinds[data[0]][column] == "empty" for column in typed):
        years_above_names = sum(kinds[data[0] + 1][column] == "text" for column in typed) > max(1, len(typed) / 2)
        data = data[1:] if years_above_names and not dated else data
    first = data[0] if data else filled[-1] + 1
    for index in filled:
        if index <= first and _heads_periods(rows, kinds, index, is_first=index == filled[0]):
            return index
    above = [index for index in filled if index < first]
    if not data:
        return named[0] if named else max(above[:20], key=lambda index: sum(map(bool, rows[index])))
    body_columns = [column for column, cell in enumerate(rows[first][:_HEAD_COLUMNS]) if cell]

    def could_head(index: int) -> bool:
        if any(kinds[index][column] == "date" for column in dated):
            return False
        has_text = any(kinds[index][column] == "text" for column in typed)
        fullness = sum(bool(rows[index][column]) for column in body_columns) / len(body_columns)
        return (has_text and fullness >= 0.5) or (index == filled[0] and fullness >= 0.5 and bool(dated))

    heads = [index for index in above if could_head(index)]
    if not heads:
        return above[-1] if above and sum(map(bool, rows[above[-1]])) > 1 and not dated else None
    # Below the header may come a row of units, the heading of a group or a faulty first row.
    return max(
        heads[-3:], key=lambda index: (index in named, sum(map(bool, rows[index])) * (index not in named), index)
    )


def _typed_columns(kinds: list[list[CellKind]]) -> dict[int, CellKind]:
    """The columns that hold mostly numbers or dates, in the rows that hold any."""
    rows = [row for row in kinds if ("number" in row or "date" in row) and len(row) - row.count("empty") > 1]
    typed = {}
    for column, cells in enumerate(zip(*rows[len(rows) // 3 :], strict=True)):
        counts = Counter(kind for kind in reversed(cells) if kind != "empty")
        if counts and (kind := counts.most_common(1)[0][0]) != "text":
            typed[column] = kind
    return typed


def _heads_periods(rows: list[Row], kinds: dict[int, list[CellKind]], index: int, is_first: bool) -> bool:
    """Whether the row names periods, with numbers below them."""
    cells = rows[index][:_HEAD_COLUMNS]
    periods = period_names(cells)
    below = [row for at, row in kinds.items() if at > index][:20]
    if len(set(periods.values())) < (1 if is_first else 2) or not below:
        return False
    if index + 1 in kinds:
        both = _joined(cells, rows[index + 1][:_HEAD_COLUMNS]) or []
        lower = kinds[index + 1]
        if all(lower[column] == "text" for column in periods) and (period_names(both) or period_names(rows[index + 1])):
            return False  # the upper of two rows: years above months, or months above measures
    others = Counter(kind for column, kind in enumerate(kinds[index]) if column not in periods)
    if all(cells[column].isdigit() for column in periods):
        if others["date"] or (not is_first and len(periods) < 3 and not all(is_year(cells[at]) for at in periods)):
            return False
        names = [rows[index - 1][at] for at in periods if index - 1 in kinds and kinds[index - 1][at] == "text"]
        if len(names) == len(periods) and len(set(names)) >= min(3, len(names)):
            return False  # figures below their header
    under = Counter(row[column] for row in below for column in periods)
    return under["number"] > under["date"] + under["text"] and others["number"] <= len(periods) // 3


def _joined(upper: Row, lower: Row) -> Row | None:
    """The names that two header rows give together, if the upper row is part of the header."""
    if sum(map(bool, upper)) >= sum(map(bool, lower)) and all(_UNIT.fullmatch(cell) for cell in lower if cell):
        return upper
    spread, last = [], ""
    for cell in upper:  # a merged cell is written only once
        spread.append(last := cell or last)
    parts = [bool(month_named(cell) or re.fullmatch(r"(?i)(q|w|kw|m|p)? ?\d\d?", cell)) for cell in lower]
    years = [is_year(year) and part for year, part in zip(spread, parts, strict=True)]
    months = [(year, month) for year, cell in zip(spread, lower, strict=True) if (month := month_named(cell))]
    if any(one[0] == other[0] and (one[1], other[1]) == (12, 1) for one, other in pairwise(months)):
        return None  # a fiscal year: it does not date its months
    if sum(years) > 1:
        return [
            f"{year} {cell}" if dated else cell or top
            for year, cell, dated, top in zip(spread, lower, years, upper, strict=True)
        ]
    if sum(map(bool, upper)) < 2 or sum(map(bool, lower)) < 2:
        return None
    repeats = Counter(filter(None, lower))
    names = [
        f"{group} {cell}".strip() if repeats[cell] > 1 or (period_of(cell) and names_a_plan(group)) else cell or top
        for group, cell, top in zip(spread, lower, upper, strict=True)
    ]
    return None if names == lower else names
