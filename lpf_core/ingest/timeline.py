"""The sales of all series together, by the moment at which they were made."""

from dataclasses import dataclass

import numpy as np

from lpf_core.ingest.coded import BLOCK
from lpf_core.ingest.rows import Rows
from lpf_core.numeric.arrays import Bools, Floats, Ints
from lpf_core.panel.calendar import DAY, wall_seconds
from lpf_core.panel.schedules import weekday_of

NEGLIGIBLE = 0.02  # a share of the sales; less than one day of a month, and about the last hour of a working week


@dataclass(frozen=True)
class Timeline:
    """The distinct moments that have a row with a value, and the units sold at each. None before `start` is known."""

    moments: Ints
    units: Floats
    start: int

    @staticmethod
    def of(rows: Rows, start: int | None = None) -> "Timeline":
        """`start` defaults to the day of the first row."""
        units = np.zeros(len(rows.dates))
        valued = np.zeros(len(rows.dates), dtype=np.bool_)
        for at in range(0, len(rows.values), BLOCK):
            dates = rows.date[at : at + BLOCK]
            values = rows.values[at : at + BLOCK]
            np.add.at(units, dates, np.fmax(values, 0.0))
            valued[dates[~np.isnan(values)]] = True
        # Not the order of the dates, as the clocks go back once a year.
        moments, places = np.unique(wall_seconds(rows.dates)[valued], return_inverse=True)
        if start is None:
            start = int(moments[0] // DAY * DAY) if len(moments) else 0
        return Timeline(moments, np.bincount(places, units[valued]).astype(np.float64), start)

    def between(self, start: int, end: int) -> "Timeline":
        start = max(start, self.start)
        inside = slice(*np.searchsorted(self.moments, [start, end]))
        return Timeline(self.moments[inside], self.units[inside], start)

    @property
    def end(self) -> int:
        """The end of the last day."""
        return int(self.moments[-1] // DAY + 1) * DAY

    @property
    def resolution(self) -> int:
        """The seconds that a row stands for: a day, unless the rows have times."""
        return 1 if (self.moments % DAY).any() else DAY

    @property
    def open_weekdays(self) -> Bools:
        """From Monday on, the days on which the business usually sells."""
        units = np.bincount(weekday_of(self.moments // DAY), self.units, 7)
        return np.asarray(units >= NEGLIGIBLE * units.sum())


def open_days(weekdays: Bools, start: int, end: int) -> Ints:
    """The days on these weekdays that begin from one moment until another."""
    days = np.arange(-(-start // DAY), -(-end // DAY))
    return days[weekdays[weekday_of(days)]]
