"""The periods of a history after an append: their values, the cut of `as_of`, and which of them are whole."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from lpf_core.ingest.as_of import cut_by, not_over, nothing_before
from lpf_core.ingest.ledger import lines_of, rows_of_lines
from lpf_core.ingest.part_periods import PartPeriods, first_period, last_period
from lpf_core.ingest.periods import period_edges, start_of
from lpf_core.ingest.series_ends import sold_ticks
from lpf_core.ingest.timeline import Timeline
from lpf_core.ingest.to_panel import period_rows
from lpf_core.ingest.usual_sales import EARLIER, reference_span
from lpf_core.panel.calendar import DAY, Calendar, wall_seconds
from lpf_core.panel.panel import Panel
from warehouse.readers import Appended
from warehouse.readers.inputs import InputSettings
from warehouse.store.history import History, merge
from warehouse.store.records import Dataset
from warehouse.store.stored_lines import Joined, placed, stored_place

_KEY = ["unique_id", "ds"]
_VALUED = pl.col("y").is_not_null()
_USUAL_TOTAL = 0.9  # of the median of earlier periods


@dataclass(frozen=True)
class AppendedPeriods:
    """Rows of `unique_id, ds, y` by period, and the lines that they came from. None stands for no row."""

    used: pl.DataFrame
    later: pl.DataFrame | None  # stored periods that `as_of` leaves out
    used_lines: pl.DataFrame | None
    cut_lines: pl.DataFrame | None
    lines_start: float  # the moment from which on periods are what their lines add up to
    added: int
    changed: int

    @property
    def cut_sales(self) -> int:
        return sum(rows["y"].count() for rows in (self.later, self.cut_lines) if rows is not None)

    @property
    def has_news(self) -> bool:
        return bool(self.added or self.changed or self.cut_sales)


def appended_periods(
    stored: History, joined: Joined, calendar: Calendar, settings: InputSettings, new: Appended
) -> AppendedPeriods:
    as_of = settings.as_of
    by_lines = stored.ledger.since is not None
    start = _lines_start(stored, calendar)
    used_lines = joined.lines
    cut_lines = None
    if as_of and joined.lines is not None:
        is_cut = cut_by(joined.lines["ds"], calendar, as_of)
        if by_lines:  # an older period is cut whole, below
            is_cut &= wall_seconds(joined.lines["ds"]) >= start
        used_lines = _some(joined.lines.filter(~is_cut))
        cut_lines = _some(joined.lines.filter(is_cut))
    given = stored.rows.clear()
    history = _without_future(used_lines, stored) if settings.drivers and used_lines is not None else used_lines
    if history is not None:
        rows = rows_of_lines(history, lambda row: _place(history, row, new, calendar))
        given = period_rows(rows, calendar, settings.duplicates or ("sum" if by_lines else None))
    periods, added, changed = merge(stored.rows, given)
    periods = periods.filter(pl.col("ds") <= pl.col("ds").filter(_VALUED).max())  # not a template's empty end
    is_older = np.ones(periods.height, dtype=np.bool_)
    if by_lines:
        recent = periods.filter(wall_seconds(periods["ds"]) >= start).join(given, on=_KEY, how="semi")
        periods = pl.concat([periods.filter(wall_seconds(periods["ds"]) < start), recent])
        is_older = wall_seconds(periods["ds"]) < start
    later = None
    if as_of:
        is_later = not_over(periods["ds"], calendar, as_of) & is_older
        later = _some(periods.filter(is_later))
        periods = periods.filter(~is_later)
        if not periods["y"].count():
            raise nothing_before(as_of)
    return AppendedPeriods(periods, later, used_lines, cut_lines, start, added, changed)


def end_periods(
    panel: Panel, periods: AppendedPeriods, stored: History, joined: Joined, dataset: Dataset, as_of: date | None
) -> PartPeriods:
    """The first and the last period as a whole run would judge them. Without their lines, the stored verdict stands."""
    calendar = panel.calendar
    since = stored.ledger.since
    assert since is not None
    first, last = sold_ticks(panel)
    verdicts = {tick: PartPeriods({tick: share}) for tick, share in dataset.part_periods.items()}
    head = verdicts.get(first, PartPeriods())
    if periods.used_lines is None or not periods.used_lines["y"].count():
        return head
    timeline = Timeline.of(rows_of_lines(periods.used_lines, stored_place))
    first_start = period_edges(calendar, first)[0]
    is_new = first < calendar.ticks(stored.rows.filter(_VALUED)["ds"].sort().head(1))[0]
    has_all_lines = first_start >= since
    if has_all_lines or is_new or first in joined.restated:
        head = first_period(timeline, calendar, first)
    if period_edges(calendar, last)[0] < periods.lines_start:
        return head
    if timeline.moments[-1] < since:
        share = dataset.part_periods.get(last)
        return head | PartPeriods({last: share}, int(timeline.moments[-1] // DAY)) if share else head
    if not has_all_lines:
        timeline = Timeline(timeline.moments, timeline.units, since)
    tail = last_period(timeline, calendar, last, start_of(as_of) if as_of else None, periods.cut_sales > 0)
    is_first_with_lines = period_edges(calendar, last - calendar.stride)[0] < since
    if is_first_with_lines and not has_all_lines and _has_usual_total(periods.used, calendar, last):
        return head
    return head | tail


def _has_usual_total(periods: pl.DataFrame, calendar: Calendar, last: int) -> bool:
    """All that a store without earlier lines can go by."""
    recent = periods.filter(_VALUED, wall_seconds(periods["ds"]) >= reference_span(calendar, last, EARLIER)[0])
    totals = recent.group_by("ds").agg(pl.col("y").sum()).sort("ds")["y"].to_numpy()
    return len(totals) > 1 and bool(totals[-1] >= _USUAL_TOTAL * np.median(totals[:-1]))


def _lines_start(stored: History, calendar: Calendar) -> float:
    """The start of the period in which the stored lines begin."""
    ledger = stored.ledger
    if ledger.since is None:
        return np.inf
    if ledger.lines is None:
        return ledger.since
    earliest = placed(ledger.lines.filter(pl.col("ds") == pl.col("ds").min()), calendar)
    return ledger.since if earliest["moment"][0] >= ledger.since else period_edges(calendar, earliest["period"][0])[0]


def _some(rows: pl.DataFrame) -> pl.DataFrame | None:
    return rows if rows.height else None


def _without_future(lines: pl.DataFrame, stored: History) -> pl.DataFrame | None:
    """After a series' last value, rows hold future drivers. A series without any value keeps a row, to be reported."""
    last = pl.col("ds").filter(_VALUED).max().over("unique_id")
    has_history = pl.col("unique_id").is_in(stored.rows.filter(_VALUED)["unique_id"].unique().implode())
    is_first = pl.col("ds") == pl.col("ds").min().over("unique_id")
    return _some(lines.filter(pl.when(last.is_null()).then(is_first & ~has_history).otherwise(pl.col("ds") <= last)))


def _place(lines: pl.DataFrame, row: int, new: Appended, calendar: Calendar) -> str:
    """Where the input has this line. Of several lines with one series and date, each has its own place."""
    if new.rows is None:
        return stored_place(row)
    line = lines[row]
    twins = lines_of(new.rows, calendar).with_row_index("row of input").join(line, on=_KEY, how="semi")["row of input"]
    rank = lines.head(row).join(line, on=_KEY, how="semi").height
    return new.rows.locate(twins.sort()[min(rank, len(twins) - 1)]) if len(twins) else stored_place(row)
