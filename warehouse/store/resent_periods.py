"""New rows in periods of which the store has only the sums. They must be whole periods, as they replace those."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NoReturn

import numpy as np
import polars as pl

from lpf_core.errors import InputError
from lpf_core.ingest.periods import moment_text, period_edges
from lpf_core.ingest.rows import Locate
from lpf_core.ingest.timeline import open_days
from lpf_core.numeric.arrays import Bools, Ints
from lpf_core.panel.calendar import DAY, Calendar
from warehouse.store.resent_lines import CURE, FEW

_CELL = ["unique_id", "period"]
_ROUNDING = 1e-9  # the relative difference of two sums of the same lines
_STRAY_SHARE = 0.25  # of a stored sum; a line or two that come to less are no correction of it
_LEAST_REPEATS = 3  # of stored sums; fewer may well agree by chance


@dataclass(frozen=True)
class Restatement:
    """The `row` of each line to ignore, and the periods whose sums change."""

    ignored: pl.Series
    periods: frozenset[int]
    notes: tuple[str, ...]


@dataclass(frozen=True)
class OldPeriods:
    """The input's lines before the moment `since`, and the stored `sum` of each series and `period` up to it."""

    lines: pl.DataFrame
    sums: pl.DataFrame
    since: int
    calendar: Calendar
    open_weekdays: Bools
    repeats_lines: bool  # the input also repeats the stored lines, from their first on
    locate: Locate

    def restatement(self) -> Restatement:
        cells = self.lines.group_by(_CELL).agg(pl.col("y").sum(), lines=pl.len()).join(self.sums, on=_CELL)
        changed = (pl.col("y") - pl.col("sum")).abs() > _ROUNDING * pl.col("sum").abs()
        # A late line beside the whole periods of other series.
        stray = (
            (pl.col("lines") <= FEW) & (pl.col("y") < _STRAY_SHARE * pl.col("sum")) & changed.all().over("unique_id")
        )
        cells = cells.with_columns(changed=changed, stray=stray & changed)
        is_export = self.repeats_lines or (~cells["changed"]).sum() >= max(_LEAST_REPEATS, cells.height / 2)
        mentioned = set(self.lines["period"].unique())
        ignored = [self.lines["row"].clear()]
        restated = []
        notes = []
        for period in cells.filter("changed")["period"].unique().sort():
            lines = self.lines.filter(period=period)
            own = cells.filter(period=period)
            given, stored = own.select("y", "sum").sum().row(0)
            start, end = period_edges(self.calendar, period)
            follows = is_export and period - self.calendar.stride in mentioned
            goes_on = is_export and (period + self.calendar.stride in mentioned or end >= self.since)
            if goes_on and not follows and given < stored and self._starts_late(lines, start, np.min):
                ignored.append(lines.join(own, on=_CELL, how="semi")["row"])
                notes.append(
                    f"Warning: the rows seem to start within the period of {moment_text(start)}. Its stored sums stay, "
                    "and a correction in it is not taken over."
                )
            elif own["stray"].any():
                self._refuse(own.filter("stray"))
            elif (follows and (goes_on or given >= stored)) or self._is_whole(lines, period, given, stored):
                restated.append(period)
            else:
                self._refuse(own.filter("changed"))
        if restated:
            notes.append(
                f"Warning: the new rows are taken to be all that their series sold in {len(restated):,} of the older "
                f"periods, from {moment_text(period_edges(self.calendar, restated[0])[0])} on, and replace their sums."
            )
        return Restatement(pl.concat(ignored), frozenset(restated), tuple(notes))

    def _refuse(self, cells: pl.DataFrame) -> NoReturn:
        line = self.lines.join(cells, on=_CELL, how="semi", maintain_order="left").row(0, named=True)
        start = moment_text(period_edges(self.calendar, line["period"])[0])
        raise InputError(
            f"{self.locate(line['row'])}: the store has only the sum of {line['unique_id']!r} for the period of "
            f"{start}, and the new rows do not cover it. So lpf cannot tell whether this line is in the sum. {CURE}"
        )

    def _starts_late(self, lines: pl.DataFrame, start: int, opening_time: Callable[[Ints], int]) -> bool:
        """Whether the lines start after the period's first open day, or in it after the other days' opening time."""
        first = int(lines["moment"].to_numpy().min())
        if len(open_days(self.open_weekdays, start, first // DAY * DAY)):
            return True
        openings = self.lines.group_by(pl.col("moment") // DAY).agg(time=pl.col("moment").min())["time"].to_numpy()
        others = openings[openings != first] % DAY
        return len(others) > 0 and bool(first % DAY > opening_time(others))

    def _is_whole(self, lines: pl.DataFrame, period: int, given: float, stored: float) -> bool:
        """Whether the lines are spread over the period. Those that lower its sum must reach from end to end."""
        start, end = period_edges(self.calendar, period)
        if end - start <= DAY or not self.calendar.summed:
            return lines.height > lines["unique_id"].n_unique() and 2 * given >= stored
        due = open_days(self.open_weekdays, start, min(end, self.since))
        shown = np.isin(due, (lines["moment"] // DAY).to_numpy())
        if not len(due) or shown.mean() <= 0.5:
            return False
        return given >= stored or bool(
            shown[-1] and not self._starts_late(lines, start, np.max) and 2 * given >= stored
        )
