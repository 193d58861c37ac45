"""Find the header in the first rows of a text file or a sheet, below any titles."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise
from typing import Literal, Protocol

from lpf_core.errors import InputError
from lpf_core.ingest.cell_text import clean, folded
from lpf_core.ingest.date_forms import month_named
from lpf_core.ingest.date_text import period_of
from lpf_core.ingest.numbers import is_missing, looks_like_number, word_beside
from lpf_core.ingest.vocabulary import is_known_name, names_a_plan, names_a_value, names_an_id, time_part
from warehouse.readers.period_names import is_year, period_names, year_and_word
from warehouse.readers.report import Findings
from warehouse.readers.table import Groups, distinct_names

CellKind = Literal["empty", "number", "date", "text"]
Row = list[str]
HEAD_ROWS = 150
_HEAD_COLUMNS = 120
_MAX_DETAIL_ROWS = 12  # statistical offices put up to ten rows between the headings and the figures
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
    groups: Groups = field(default_factory=dict)
    series: dict[str, list[str]] = field(default_factory=dict)  # the columns that share each repeated heading


class HeaderFinder(Protocol):
    """A way to find the header, other than that for the sales."""

    def __call__(
        self, raw: Sequence[Sequence[str]], first_row: int, findings: Findings, wanted: Sequence[str]
    ) -> Header: ...

    def choose(self, sheets: Mapping[str, list[Row]]) -> list[str]:
        """Of a workbook's sheets, by their first rows, those that are most like the table."""


@lru_cache(maxsize=65_536)
def kind_of(cell: str) -> CellKind:
    if is_missing(cell):
        return "empty"
    if len(cell) > 60:
        return "text"
    if looks_like_number(cell):
        return "date" if cell.count(".") == 2 and period_of(cell) else "number"
    return "date" if period_of(cell) or re.fullmatch(r"\d+([-/]\d+){1,2}", cell) else "text"


def kinds_of(rows: Sequence[Row]) -> list[list[CellKind]]:
    """The kind of each cell. Where most figures have the same word beside them, as in `Rp 900`, they are numbers."""
    kinds = [[kind_of(cell) for cell in row] for row in rows]
    lower = [cell for row in rows[len(rows) // 2 :] for cell in row]
    words = Counter(filter(None, (word_beside(cell) for cell in lower if kind_of(cell) == "text")))
    for word, count in words.most_common(1):
        if count > sum(kind_of(cell) == "number" for cell in lower):
            return [["number" if word_beside(cell) == word else kind_of(cell) for cell in row] for row in rows]
    return kinds


def head_rows(raw: Sequence[Sequence[str]]) -> list[Row]:
    """The rows among which a header is sought, cleaned and made equally long."""
    width = max((len(row) for row in raw[:HEAD_ROWS]), default=0)
    return [[*map(clean, row), *[""] * (width - len(row))] for row in raw[:HEAD_ROWS]]


def find_header(raw: Sequence[Sequence[str]], first_row: int, findings: Findings, wanted: Sequence[str]) -> Header:
    """The header. `first_row` is the number of `raw[0]`, and `wanted` the column names that the user gave."""
    rows = head_rows(raw)
    filled = [index for index, row in enumerate(rows) if any(re.search(r"[^\s=_*`~+|-]", cell) for cell in row)]
    if not filled:
        raise InputError(f"{findings.name} is empty. Export it again, or check --rows and --sheet.")
    at = _header_row(rows, filled, {name.casefold() for name in wanted})
    if at is None:
        findings.notes.append("No header was found, so the columns are named 'column 1', 'column 2' and so on.")
        return Header(distinct_names([""] * len(rows[0])), filled[0], "")
    if details := _details_below(rows, at):
        for index in details[1:]:
            findings.skip(first_row + index, "details of the series", rows[index])
        findings.header_row = first_row + details[0]
        names = ["", *rows[details[0]][1:]]
        told = (
            _told_apart(names, rows[index], rows[details.stop :])
            for index in details[1:]
            if "date" not in map(kind_of, rows[index])
        )
        return Header(distinct_names(next(filter(None, told), names)), details[-1] + 1, "")
    names, groups, top = _with_rows_above(rows, at, filled, {folded(name) for name in wanted})
    findings.header_row = first_row + (top if names is rows[top] else at)
    for index in range(top):
        findings.skip(first_row + index, "above the header" if index in filled else "blank", rows[index])
    headings = names
    last = at
    if not groups and (beneath := _names_beneath(rows, at, names)):
        last, names = beneath
    if last > top:
        between = "and" if last == top + 1 else "to"
        findings.notes.append(f"Rows {first_row + top} {between} {first_row + last} together are the header.")
    titles = [cells[0] for index in filled if index < top and len(cells := list(filter(None, rows[index]))) == 1]
    last_named = max(column + 1 for column, name in enumerate(names) if name)
    columns = distinct_names(names[: max(last_named, len(raw[at]))])
    series: dict[str, list[str]] = {}
    for column, name, heading, above in zip(columns, names, headings, spread(headings), strict=False):
        if name != heading:
            series.setdefault(above, []).append(column)
    by_column = {name: dict(zip(columns, labels, strict=False)) for name, labels in groups.items()}
    return Header(columns, last + 1, titles[-1] if titles else "", by_column, series)


def spread(row: Row) -> Row:
    """A merged cell is written only once: each empty cell takes the one before it."""
    last = ""
    return [last := cell or last for cell in row]


def _with_rows_above(rows: list[Row], at: int, filled: list[int], wanted: set[str]) -> tuple[Row, dict[str, Row], int]:
    """The names that the header gives with the rows above it, the rows of groups among those, and the top row."""
    names = rows[at]
    top = at
    is_joined = False
    groups: dict[str, Row] = {}
    while top - 1 in filled:
        upper = rows[top - 1]
        if group := _group_row(upper, names, groups, wanted):
            groups = {group: spread(upper), **groups}
            names = [name or cell for name, cell in zip(names, upper, strict=True)]
        elif not is_joined and (joined := _dated_by_years(upper, names) if groups else _joined(upper, names)):
            names = joined
            is_joined = True
        else:
            break
        top -= 1
    return names, groups, top


def _group_row(upper: Row, names: Row, groups: dict[str, Row], wanted: set[str]) -> str | None:
    """The name of the id, if the upper row holds groups: it tells repeated periods apart, or the user named it."""
    periods = period_names(names)
    if not periods or not upper[first := min(periods)]:
        return None
    labels = spread(upper)
    if any(
        year_and_word(label) or names_a_value(label) or names_a_plan(label) for label in {labels[c] for c in periods}
    ):
        return None
    # Above a column without a name, the text is that column's name.
    own = [cell for cell, name in zip(upper[:first], names, strict=False) if cell and name and cell not in names]
    name = distinct_names([*filter(None, names), *groups, own[-1].rstrip(": ") if own else "group"])[-1]
    before = {column: (period, *(row[column] for row in groups.values())) for column, period in periods.items()}
    splits = len({(*key, labels[column]) for column, key in before.items()}) > len(set(before.values()))
    return name if splits or folded(name) in wanted else None


def _names_beneath(rows: list[Row], at: int, names: Row) -> tuple[int, Row] | None:
    """The row that tells columns with one heading apart, if there is one above the figures, and the names it gives."""
    below = rows[at + 1 : at + 1 + _MAX_DETAIL_ROWS]
    headings = Counter(spread(names))
    repeated = [column for column, name in enumerate(spread(names)) if name and headings[name] > 1]
    if not repeated or period_names(names):
        return None
    for index, row in enumerate(below, at + 1):
        if any(kind_of(cell) in ("date", "number") for cell in row[: repeated[0]]) or any(map(period_of, row[:1])):
            break
        figures = (cell for lower in rows[index + 1 :] for cell in lower[repeated[0] : repeated[0] + 2])
        labels = [cell for column, cell in enumerate(row) if cell and column in repeated]
        is_data = "date" in map(kind_of, row) or (not repeated[0] and "number" in map(kind_of, row))
        if is_data or not any(kind_of(cell) == "number" or word_beside(cell) for cell in figures):
            break
        only_units = not all(names[column] for column in repeated) and any(map(_UNIT.fullmatch, labels))
        if not only_units and (told := _told_apart(names, row, rows[index + 1 :])):
            return index, told
    return None


def _told_apart(names: Row, row: Row, body: list[Row]) -> Row | None:
    """The columns named by a row beneath their headings, if some headings repeat and that row tells them apart."""
    pairs = [
        (name or (above if cell else ""), cell) for name, above, cell in zip(names, spread(names), row, strict=True)
    ]
    headings = Counter(heading for heading, _ in pairs if heading)
    labels = Counter(row)
    repeats = [(heading, cell) for heading, cell in pairs if headings[heading] > 1]
    if not repeats or len(set(repeats)) < len(repeats) or not all(cell for _, cell in repeats):
        return None

    def name(column: int, heading: str, cell: str) -> str:
        is_series = column and cell and not time_part(heading) and not names_an_id(heading)
        if headings[heading] < 2 and not (is_series and any(looks_like_number(lower[column]) for lower in body)):
            return heading
        return cell if labels[cell] == 1 else f"{heading} {cell}".strip()

    return [name(column, *pair) for column, pair in enumerate(pairs)]


def _details_below(rows: list[Row], at: int) -> range | None:
    """Statistics offices put the names in the first row, and a block of details between them and the dates."""
    dated = [index for index, row in enumerate(rows) if index > at and kind_of(row[0]) in ("date", "number")]
    if dated and dated[0] > 2 and any(rows[0][1:]) and _DETAIL.fullmatch(rows[dated[0] - 1][0]):
        return range(dated[0])
    return None


def _header_row(rows: list[Row], filled: list[int], wanted: set[str]) -> int | None:
    kinds = dict(zip(filled, kinds_of([rows[index][:_HEAD_COLUMNS] for index in filled]), strict=True))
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
    if len(data) > 1 and not dated:  # years, or the numbers of groups, above the names of the periods
        labels = [rows[data[0]][column] for column in typed]
        between = [kinds[index] for index in filled if data[0] < index < data[1]]
        if (len(set(labels)) < len(labels) or any(map(is_missing, labels))) and any(
            sum(row[column] in ("text", "date") for column in typed) > max(1, len(typed) / 2) for row in between
        ):
            data = data[1:]
    if len(data) > 2 and not dated and _numbers_its_periods(rows[data[0]], rows[data[1]]):
        data = data[1:]
    first = data[0] if data else filled[-1] + 1
    for index in filled:
        one_is_enough = index == filled[0] or (index + 1 == first and not dated)
        if index <= first and _heads_periods(rows, kinds, index, index == filled[0], one_is_enough):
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

    def merit(index: int) -> tuple[bool, bool, int, int]:
        """Below the header may come a row of units, the heading of a group or a faulty first row."""
        figures = sum(kinds[index][column] == "number" for column in typed)
        return index in named, 2 * figures < len(typed), sum(map(bool, rows[index])) * (index not in named), index

    return max(heads[-3:], key=merit)


def _typed_columns(kinds: list[list[CellKind]]) -> dict[int, CellKind]:
    """The columns that hold mostly numbers or dates, in the rows that hold any."""
    rows = [row for row in kinds if ("number" in row or "date" in row) and len(row) - row.count("empty") > 1]
    typed = {}
    for column, cells in enumerate(zip(*rows[len(rows) // 3 :], strict=True)):
        counts = Counter(kind for kind in reversed(cells) if kind != "empty")
        if counts and (kind := counts.most_common(1)[0][0]) != "text":
            typed[column] = kind
    return typed


def _heads_periods(
    rows: list[Row], kinds: dict[int, list[CellKind]], index: int, is_first: bool, one_is_enough: bool
) -> bool:
    """Whether the row names periods, with numbers below them."""
    cells = rows[index][:_HEAD_COLUMNS]
    periods = period_names(cells)
    if not periods and index - 1 in kinds and "number" not in kinds[index]:  # too few months to be known without years
        periods = period_names(_dated_by_years(rows[index - 1][:_HEAD_COLUMNS], cells) or [])
    below = [row for at, row in kinds.items() if at > index][:20]
    if len(set(periods.values())) < (1 if one_is_enough else 2) or not below:
        return False
    if index + 1 in kinds:
        both = _joined(cells, rows[index + 1][:_HEAD_COLUMNS]) or []
        lower = kinds[index + 1]
        if _numbers_its_periods(cells, rows[index + 1][:_HEAD_COLUMNS]):
            return False
        if all(lower[column] == "text" for column in periods) and (period_names(both) or period_names(rows[index + 1])):
            return False  # the upper of two rows: years above months, or months above measures
    others = Counter(kind for column, kind in enumerate(kinds[index]) if column not in periods)
    if all(cells[column].isdigit() for column in periods):
        if others["date"] or (not is_first and len(periods) < 3 and not all(is_year(cells[at]) for at in periods)):
            return False
        names = [rows[index - 1][at] for at in periods if index - 1 in kinds and kinds[index - 1][at] == "text"]
        if len(names) == len(periods) < 2 * len(set(periods.values())) and len(set(names)) >= min(3, len(names)):
            return False  # figures below their header
    under = Counter(row[column] for row in below for column in periods)
    return under["number"] > under["date"] + under["text"] and others["number"] <= len(periods) // 3


def _is_fiscal(years: Row, lower: Row) -> bool:
    """Whether January follows December under one year, which then does not date its months."""
    months = dict.fromkeys(
        (year, month) for year, cell in zip(years, lower, strict=True) if (month := month_named(cell))
    )
    return any(one[0] == other[0] and (one[1], other[1]) == (12, 1) for one, other in pairwise(months))


def _numbers_its_periods(upper: Row, lower: Row) -> bool:
    """Whether years, each written once, stand above months or weeks that are plain numbers."""
    periods = period_names(lower)
    return bool(periods) and not all(upper[column] for column in periods) and bool(_dated_by_years(upper, lower))


def _dated_by_years(upper: Row, lower: Row) -> Row | None:
    """The names of months, weeks or quarters with the year that stands above them."""
    above = spread(upper)
    years = [
        year_and_word(year) if month_named(cell) or re.fullmatch(r"(?i)(q|w|kw|m|p)? ?\d\d?", cell) else None
        for year, cell in zip(above, lower, strict=True)
    ]
    if sum(map(bool, years)) < 2 or _is_fiscal(above, lower):
        return None
    return [f"{year[0]} {cell}" if year else cell or top for year, cell, top in zip(years, lower, upper, strict=True)]


def _joined(upper: Row, lower: Row) -> Row | None:
    """The names that two header rows give together, if the upper row is part of the header."""
    if sum(map(bool, upper)) >= sum(map(bool, lower)) and all(_UNIT.fullmatch(cell) for cell in lower if cell):
        return upper
    above = spread(upper)
    if _is_fiscal(above, lower):
        return None
    if dated := _dated_by_years(upper, lower):
        return dated
    if sum(map(bool, upper)) < 2 or sum(map(bool, lower)) < 2:
        return None
    repeats = Counter(filter(None, lower))
    names = [
        f"{group} {cell}".strip() if repeats[cell] > 1 or (period_of(cell) and names_a_plan(group)) else cell or top
        for group, cell, top in zip(above, lower, upper, strict=True)
    ]
    return None if names == lower else names
