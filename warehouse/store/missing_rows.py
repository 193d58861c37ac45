"""Sales that never reached the store: those of an append that failed, or of a file that was passed over."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from lpf_core.ingest.ledger import FailedAppend, Span, lines_of, rows_of_lines
from lpf_core.ingest.periods import moment_text
from lpf_core.ingest.rows import Rows
from lpf_core.ingest.timeline import Timeline, open_days
from lpf_core.numeric.arrays import Ints
from lpf_core.panel.calendar import DAY, Calendar, wall_seconds
from warehouse.store.history import History
from warehouse.store.records import RunRecord
from warehouse.store.stored_lines import stored_place

_CURE = "Append them, or run once on the whole history without --append."
_LONGEST_HOLE = 100  # the periods of it that a message tells of
_ORDINARY_PAUSE = 0.9  # the quantile of the pauses between stored days or periods


@dataclass(frozen=True)
class Missing:
    """What would be missing if this run failed, the earlier runs whose rows still are, and what to tell."""

    appended: Span | None
    failed: tuple[FailedAppend, ...]
    problems: tuple[str, ...]
    notes: tuple[str, ...]


def missing_rows(stored: History, new: Rows | None, attempts: Sequence[RunRecord], calendar: Calendar) -> Missing:
    """`attempts` are the runs since the last completed one."""
    brought = _moments(lines_of(new, calendar) if new else stored.rows.clear())
    held = stored.ledger.lines
    known = _moments(stored.rows) if stored.ledger.since is None or held is None else _moments(held)
    if held is not None:
        known = np.union1d(known, _moments(held))
    later = brought[brought > known.max(initial=np.iinfo(np.int64).min)]
    hole = _hole(stored, known, int(later[0]), calendar) if len(later) and len(known) else None

    failed = list(stored.ledger.failed)
    unread = []
    for record in attempts:
        if record.status == "failed" and record.settings.get("append"):
            if record.dataset and record.dataset.appended:
                failed.append(FailedAppend(record.run_id, record.dataset.appended))
            else:
                unread.append(record)
    # Several tries of one input count once.
    lacking = tuple({each.span: each for each in failed if each.span.first not in brought}.values())
    problems = [
        f"Run {each.run_id} failed to append the sales of {each.span.text}, and those rows are missing. {_CURE}"
        for each in lacking
    ]
    if unread and (hole or not len(brought)):
        dates = f" The store has no sales of {hole.text}." if hole else ""
        names = ", ".join(unread[-1].inputs)
        problems.append(f"Run {unread[-1].run_id} failed to append {names}, and those rows are missing.{dates} {_CURE}")
    notes = []
    if hole and not problems:
        notes.append(
            f"Warning: the new rows do not follow on from the stored ones: there are none of {hole.text}. "
            "If there were sales then, those rows are missing, so append them too."
        )
    news = later if len(later) else brought
    return Missing(_span(news, calendar) if len(news) else None, lacking, tuple(problems), tuple(notes))


def _moments(rows: pl.DataFrame) -> Ints:
    """Those of the rows with a value, in order. Period numbers are their own."""
    ds = rows["ds"].filter(rows["y"].is_not_null()).unique()
    return np.unique(ds.to_numpy() if ds.dtype.is_integer() else wall_seconds(ds))


def _span(moments: Ints, calendar: Calendar) -> Span:
    ends = dict.fromkeys(moments[[0, -1]].tolist())
    texts = (f"period {end}" if calendar.kind == "number" else moment_text(end) for end in ends)
    return Span(int(moments[0]), " to ".join(texts))


def _hole(stored: History, known: Ints, first_new: int, calendar: Calendar) -> Span | None:
    """The open days or the periods without rows before the first new one, if there are more of them than is usual."""
    lines = stored.ledger.lines
    if calendar.summed and lines is not None and lines["y"].count():
        weekdays = Timeline.of(rows_of_lines(lines, stored_place)).open_weekdays
        known = known // DAY * DAY
        due = DAY * open_days(weekdays, int(known[0]), first_new // DAY * DAY)
    else:
        ticks = calendar.ticks(stored.rows["ds"].sort().tail(1))
        steps = np.arange(-len(known), _LONGEST_HOLE)
        due = _moments(pl.DataFrame({"ds": calendar.dates(ticks, steps), "y": 0.0}))
        is_past = np.append(due[1:] <= first_new, False) if calendar.summed else due < first_new
        due = due[is_past]
    absent = due[due > known[-1]]
    pauses = np.diff(np.searchsorted(due, np.unique(known))).clip(1) - 1
    is_unusual = len(absent) > (np.quantile(pauses, _ORDINARY_PAUSE) if len(pauses) else 0)
    return _span(absent, calendar) if is_unusual else None
