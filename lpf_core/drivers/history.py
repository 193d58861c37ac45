"""A series' history as the regression sees it."""

from dataclasses import dataclass

import numpy as np

from lpf_core.drivers.closures import IdleRecord
from lpf_core.drivers.dates import periods_are_days
from lpf_core.drivers.days_off import parted_by_days_off, weekday_levels
from lpf_core.drivers.design import Design, Drivers
from lpf_core.drivers.occasions import Occasion
from lpf_core.drivers.regression import Regression
from lpf_core.numeric.arrays import Bools, Floats
from lpf_core.panel.cycles import periods_are_weeks
from lpf_core.panel.panel import Panel
from lpf_core.panel.seasonality import MIN_CYCLES

_LEAST_MEMORY = 8  # of the level, in periods: longer than a promotion lasts
_MEMORY_WEEKS = 3  # the same in weeks


@dataclass(frozen=True)
class History:
    """A series' known sales, NaN where they do not show its demand, beside its drivers."""

    sales: Floats
    design: Design
    idle: IdleRecord
    season: int
    memory: int
    occasions: dict[Occasion, int]  # the column of each term of the holidays
    weekday_levels: Floats  # by position in the week; below 1 on a day off

    @staticmethod
    def of(panel: Panel, drivers: Drivers, series: int, hidden: int, season: int) -> "History":
        start = int(panel.offsets[series])
        rows = slice(start, max(start, panel.offsets[series + 1] - hidden))
        sales = panel.values[rows]
        known = rows.stop - start
        stocked = np.ones(known, dtype=np.bool_) if panel.in_stock is None else ~(panel.in_stock[rows] < 1)
        design = drivers.design(series)
        occasions = drivers.occasions[drivers.event_calendar_of[series]]
        demand = np.where(stocked & design.complete[:known] & (sales >= 0), sales, np.nan)
        levels = np.ones(1)
        if occasions and periods_are_days(drivers.calendar):
            levels = weekday_levels(demand, drivers.week)
            design = parted_by_days_off(design, occasions, levels)
        season = season if known >= MIN_CYCLES * season else 1
        # An index for each week of the year would take over the effect of an event, and keep it when the event moves.
        if drivers.event_calendars[drivers.event_calendar_of[series]] and periods_are_weeks(drivers.calendar):
            season = 1
        # Before its first sale and after its last, a series says nothing of closing.
        selling = np.logical_or.accumulate(sales > 0) & np.logical_or.accumulate(sales[::-1] > 0)[::-1]
        shares = drivers.uplifts[design.terms]
        idle = IdleRecord.of(sales, (design.values[:known] >= 1) & (stocked & selling)[:, None] & shares, season)
        memory = max(_LEAST_MEMORY, _MEMORY_WEEKS * drivers.week)
        return History(demand, design, idle, season, memory, occasions, levels)

    def regression(self, closed: Bools) -> Regression:
        values = self.design.values[: len(self.sales)]
        usable = ~np.isnan(self.sales) & ~(values[:, closed] >= 1).any(axis=1)
        return Regression(np.where(usable, self.sales, 0.0), usable, values, self.season, self.memory)

    def day_off_levels(self) -> dict[Occasion, float]:
        """The holidays that first fall on a day off, each with the level of that weekday."""
        if self.weekday_levels.min() == 1:
            return {}
        levels = self.weekday_levels[self.design.values.argmax(axis=0) % len(self.weekday_levels)]
        is_off = (levels < 1) & self.design.values.any(axis=0)
        return {
            occasion: float(levels[column])
            for occasion, column in self.occasions.items()
            if is_off[column] and not occasion.neighbour
        }
