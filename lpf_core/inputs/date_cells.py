"""The dates of a column, as the history has them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from lpf_core.errors import InputError
from lpf_core.ingest.coded import Coded
from lpf_core.ingest.date_forms import ORDERS, Order, Period, read_period
from lpf_core.ingest.date_text import (
    CLOCK,
    COUNTED,
    ORDER_NAMES,
    DateHints,
    Place,
    ReadDates,
    period_of,
    read_dates,
    read_formatted,
)
from lpf_core.ingest.vocabulary import time_part
from lpf_core.inputs.headings import Match
from lpf_core.inputs.sheet import Sheet
from lpf_core.panel.calendar import Calendar
from lpf_core.panel.panel import Panel

_SERIAL = r"^[2-6]\d{4}([.,]\d+)?$"  # a spreadsheet's number of a day
_LENGTHS = {"day": "1d", "week": "1w", "month": "1mo", "quarter": "1q", "half": "2q", "year": "1y"}
_DATES_TO_SHOW_A_RULE = 4  # fewer may lie evenly apart by chance


@dataclass(frozen=True)
class Dates:
    """A column as dates, times or period numbers. `values` is null where a cell is empty or `wrong`."""

    text: pl.Series
    values: pl.Series
    order: Order | None = None  # of day and month, where it makes a difference
    days: pl.Series | None = None  # that each cell names, where some name a week or a month

    @property
    def last_days(self) -> pl.Series:
        """The last day of each week or month that a cell names."""
        if self.days is None:
            return self.values
        return self.values.dt.offset_by((self.days - 1).cast(pl.String) + "d")

    @property
    def wrong(self) -> pl.Series:
        return self.text.is_not_null() & self.values.is_null()

    @property
    def description(self) -> str:
        return ORDER_NAMES[self.order] if self.order else ""


def order_shown(texts: Sequence[str]) -> Order | None:
    """The order of day and month that some dates show, if only one reads them all."""
    rivals = _best_orders(texts)
    return next(iter(rivals)) if len(rivals) == 1 and any(map(_depends_on_order, texts)) else None


def read_date_cells(sheet: Sheet, match: Match, panel: Panel, form: str | None, by_period: bool, place: Place) -> Dates:
    """The dates. `form` is that of the sales, for those that leave it open. Dates `by_period` lie evenly apart."""
    found = _column(sheet, match.heading, panel, form, by_period, place)
    for heading in match.added:
        other = _column(sheet, heading, panel, form, by_period, place)
        values = other.values.cast(found.values.dtype).zip_with(found.text.is_null(), found.values)
        found = Dates(found.text.fill_null(other.text), values, found.order or other.order)
    return found if panel.calendar.kind == "number" else replace(found, days=_days_named(found, match.heading))


def _days_named(dates: Dates, heading: str) -> pl.Series | None:
    """A spreadsheet keeps a month as its first day, so under the heading Month a first day is one too."""
    grains = {text: period.grain for text in dates.text.drop_nulls().unique() if (period := period_of(text))}
    if time_part(heading) == "month" and (dates.values.dt.day() == 1).all():
        grains = dict.fromkeys(grains, "month")
    if set(grains.values()) <= {"day"}:
        return None
    lengths = dates.text.replace_strict({text: _LENGTHS[grain] for text, grain in grains.items()}, default="1d")
    first = dates.values.dt.date()
    return (first.dt.offset_by(lengths) - first).dt.total_days()


def _column(sheet: Sheet, heading: str, panel: Panel, form: str | None, by_period: bool, place: Place) -> Dates:
    calendar = panel.calendar
    text = sheet.text(heading)
    cells = sheet.cells[heading]
    if cells.dtype in (pl.Date, pl.Datetime) and calendar.kind != "number":
        return Dates(text, _as_the_history(cells, calendar))
    if not text.count():
        return Dates(text, pl.repeat(None, len(text), dtype=calendar.dtype, eager=True))
    coded = Coded.of(text)

    def place_of(label: str) -> str:
        return place(int((text == label).arg_true()[0]))

    labels = coded.labels
    if calendar.kind == "number":
        numbers = labels.str.extract(COUNTED, 2).fill_null(labels).cast(pl.Int64, strict=False)
        return Dates(text, numbers.gather(coded.codes))
    if form and form not in ORDERS and (found := read_formatted(labels.drop_nulls(), form)).count() == labels.count():
        return Dates(text, _as_the_history(_spread(found, labels.is_not_null()).gather(coded.codes), calendar))
    is_serial = labels.str.contains(_SERIAL).fill_null(False)
    written = [each for each in labels.filter(~is_serial).drop_nulls() if _may_be_a_date(each, calendar)]
    order = _order(written, form, panel, by_period, place_of)
    readable = labels.is_in(
        [each for each in written if not order or _reading(each, order) or not _depends_on_order(each)]
    )
    values = []
    for chosen in (readable.fill_null(False), is_serial):
        if len(texts := labels.filter(chosen)):
            read = _read(texts, DateHints(order, calendar.freq), place_of)
            values.append(_spread(_as_the_history(read.values, calendar), chosen))
    if not values:
        return Dates(text, pl.repeat(None, len(text), dtype=calendar.dtype, eager=True))
    kind = values[-1].dtype
    return Dates(text, values[0].cast(kind).fill_null(values[-1]).gather(coded.codes), order)


def _read(texts: pl.Series, hints: DateHints, place_of: Callable[[str], str]) -> ReadDates:
    return read_dates(texts, hints, lambda at: place_of(texts[at]))


def _spread(values: pl.Series, chosen: pl.Series) -> pl.Series:
    return values.clear(len(chosen)).scatter(chosen.arg_true(), values)


def _as_the_history(dates: pl.Series, calendar: Calendar) -> pl.Series:
    if calendar.kind == "date":
        return dates.cast(pl.Date)
    if not calendar.time_zone or not isinstance(dates.dtype, pl.Datetime):
        return dates
    if dates.dtype.time_zone:
        return dates.dt.convert_time_zone(calendar.time_zone)
    return dates.dt.replace_time_zone(calendar.time_zone, ambiguous="earliest", non_existent="null")


def _may_be_a_date(text: str, calendar: Calendar) -> bool:
    """A lone number such as 2026 is a date only among years, and `Jan-26` only among months: it may be a day."""
    period = period_of(text)
    if period is None:
        return False
    if period.grain == "month" and not re.search(r"\d{4}", text):
        return calendar.tick == "month" and not text[0].isdigit()
    return period.grain != "year" or calendar.season_length == 1


def _reading(text: str, order: Order) -> Period | None:
    return read_period(re.sub(CLOCK, "", text), order)


def _depends_on_order(text: str) -> bool:
    return _reading(text, "dmy") != _reading(text, "mdy")


def _best_orders(texts: Sequence[str]) -> dict[Order, list[Period | None]]:
    """The orders that read the most dates, with their readings. Two-digit years seldom come first."""
    readings = {order: [_reading(text, order) for text in texts] for order in ORDERS}
    counts = {order: sum(map(bool, periods)) for order, periods in readings.items()}
    best = [order for order in ORDERS if counts[order] == max(counts.values())]
    return {order: readings[order] for order in best if order != "ymd" or len(best) == 1}


def _order(
    texts: Sequence[str], form: str | None, panel: Panel, by_period: bool, place_of: Callable[[str], str]
) -> Order | None:
    """The order that the dates show, or else that of the sales, or else the one that puts them on the calendar."""
    doubtful = [text for text in texts if _depends_on_order(text)]
    if form == "ymd" and all(_reading(text, "ymd") for text in doubtful):
        return "ymd" if doubtful else None
    if not doubtful:
        return None
    rivals = _best_orders(doubtful)
    if len(rivals) == 1:
        return next(iter(rivals))
    for order in rivals:
        if order == form:
            return order
    if all(re.match(r"\d+\.", text) for text in doubtful):
        return "dmy"  # nobody writes the month first with dots
    fitting = [order for order, periods in rivals.items() if _on_calendar(periods, panel)]
    if by_period and len(fitting) == 1:
        return fitting[0]
    if by_period and len(texts) >= _DATES_TO_SHOW_A_RULE:
        return _read(pl.Series(doubtful), DateHints(None, panel.calendar.freq), place_of).order
    raise InputError(
        f"{place_of(doubtful[0])}: the date {doubtful[0]!r} is ambiguous, and neither the other dates nor the sales "
        "settle it. Give --date-format dmy or mdy, or write the dates as 2026-01-05."
    )


def _on_calendar(periods: Sequence[Period | None], panel: Panel) -> bool:
    """Whether each of these days is the date of a period."""
    calendar = panel.calendar
    days = pl.Series([period.start for period in periods if period], dtype=pl.Date)
    ticks = calendar.ticks(days)
    is_start = calendar.days(ticks) == days.to_physical().to_numpy()
    return bool((is_start & np.isin(ticks % calendar.stride, panel.starts % calendar.stride)).all())
