"""Join a date that is split over several columns into one text."""

import re
from collections.abc import Sequence

import polars as pl

from lpf_core.errors import InputError, listed
from lpf_core.ingest.cell_text import cleaned
from lpf_core.ingest.coded import Coded, combinations
from lpf_core.ingest.date_forms import full_year, grain_marked, month_named, plain, tokens_of
from lpf_core.ingest.date_text import period_of
from lpf_core.ingest.vocabulary import TimePart, time_part, words_of

_MARKS = {"month": "M", "week": "W", "quarter": "Q"}


def joined_dates(name: str, parts: Sequence[tuple[str, Coded]]) -> Coded:
    """The dates as text, from `parts`: each column's name and cells. A date with an empty part stays unreadable."""
    if len(parts) == 1:
        return parts[0][1]
    labels, codes = combinations([coded for _, coded in parts])
    found = {
        _role(column, cleaned(coded.labels)): cleaned(cells)
        for (column, coded), cells in zip(parts, labels, strict=True)
    }
    names = [column for column, _ in parts]
    if len(found) < len(parts) or not {"date", "year"} & set(found):
        raise InputError(
            f"{name}: the columns {listed(names)} do not make a date. Give --time for the year and the month or week."
        )
    if (
        "month" in found
        and any(map(month_named, found["month"]))
        and {"fiscal", "fy"} & {w for n in names for w in words_of(n)}
    ):
        raise InputError(
            f"{name}: a fiscal year and a month's name do not show the calendar year. Add a column of dates."
        )
    return Coded(labels[0], codes).relabel(_texts(found))


def _role(name: str, labels: pl.Series) -> TimePart:
    cells = [cell for cell in labels.gather_every(len(labels) // 200 + 1) if cell]

    def mostly(pattern: str) -> bool:
        return sum(bool(re.fullmatch(pattern, cell)) for cell in cells) >= len(cells) / 2

    if mostly(r"(?i)(fy ?)?(1[89]|2[01])\d\d"):
        return "year"
    if mostly(r"(?i)(1899-12-3\d )?\d\d?:\d\d.*"):
        return "time"
    if sum(bool(period_of(cell)) for cell in cells) >= len(cells) / 2:
        return "date"
    if sum(bool(month_named(cell)) for cell in cells) >= len(cells) / 2:
        return "month"
    marks = [grain_marked(token) for cell in cells for token in tokens_of(cell) if not token.isdigit()]
    for part in ("week", "quarter", "month"):
        if marks.count(part) >= len(cells) / 2:
            return part
    named = time_part(name)
    if named not in (None, "period"):
        return "hour" if named == "time" else named
    return "week" if any(cell.isdecimal() and int(cell) > 16 for cell in cells) else "month"


def _texts(found: dict[TimePart, pl.Series]) -> pl.Series:
    def number(part: TimePart) -> pl.Series:
        def read(cell: str) -> str:
            digits = re.fullmatch(r"\D*?0*(\d\d?)\D*", cell)
            named = (
                next(filter(None, map(month_named, re.findall(r"[^\W\d_]+", plain(cell)))), None)
                if part == "month"
                else None
            )
            return f"{named or int(digits[1]):02}" if digits else f"{named:02}" if named else cell

        cells = Coded.of(found[part])
        return pl.Series([read(cell) for cell in cells.labels], dtype=pl.String).gather(cells.codes)

    if "date" in found:
        text = found["date"].str.replace(r"[ T]00:00:00(\.0+)?$", "")
    else:
        years = {f"{number:02}": str(full_year(f"{number:02}")) for number in range(100)}
        text = found["year"].str.replace(r"^(?i)fy ?(\d\d)$", "$1").replace(years)
        if "day" in found and "month" in found:
            text = text + "-" + number("month") + "-" + number("day")
        elif "day" in found:
            text = text + " day " + found["day"]
        elif finest := [part for part in ("week", "month", "quarter") if part in found]:
            text = text + "-" + _MARKS[finest[0]] + number(finest[0])
    if "time" in found:
        text = text + " " + found["time"].str.replace(r"^1899-12-3\d ", "")
    elif "hour" in found:
        text = text + " " + number("hour") + ":00"
    blank = pl.DataFrame(list(found.values()), schema=list(found)).select(pl.all_horizontal(pl.all() == "")).to_series()
    return text.set(blank, "")
