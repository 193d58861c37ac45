"""Many series as one value array plus offsets."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import polars as pl

from lpf_core.numeric.arrays import Floats, Ints, offsets_of, ranges
from lpf_core.panel.calendar import Calendar

GapRule = Literal["interpolate", "zero"]


@dataclass(frozen=True)
class Panel:
    """A set of series on one calendar. Series i is `values[offsets[i]:offsets[i + 1]]`, oldest first.

    Series are sorted by id. NaN marks a gap, which `gaps` says how to fill; no series starts with one.
    `starts` places each series on the calendar, and only the calendar knows its unit.
    """

    ids: pl.Series
    values: Floats
    offsets: Ints
    starts: Ints
    calendar: Calendar
    gaps: GapRule

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def lengths(self) -> Ints:
        return np.diff(self.offsets)

    def dates(self, series: Ints, positions: Ints) -> pl.Series:
        """The `ds` of these positions, counted from each series' first value. They may lie past its end."""
        return self.calendar.dates(self.starts[series], positions)

    def value_rows(self, series: Ints) -> Ints:
        """Where the values of these series lie in `values`."""
        return ranges(self.offsets[series], self.offsets[series + 1] - self.offsets[series])

    def take(self, series: Ints) -> "Panel":
        return replace(
            self,
            ids=self.ids.gather(series),
            values=self.values[self.value_rows(series)],
            offsets=offsets_of(self.offsets[series + 1] - self.offsets[series]),
            starts=self.starts[series],
        )

    def extended(self, periods: Ints) -> "Panel":
        """The panel with so many gaps after each series."""
        values = np.insert(self.values, np.repeat(self.offsets[1:], periods), np.nan)
        return replace(self, values=values, offsets=offsets_of(self.lengths + periods))

    @staticmethod
    def concat(parts: "list[Panel]") -> "Panel":
        return replace(
            parts[0],
            ids=pl.concat([part.ids for part in parts], rechunk=True),
            values=np.concatenate([part.values for part in parts]),
            offsets=offsets_of(np.concatenate([part.lengths for part in parts])),
            starts=np.concatenate([part.starts for part in parts]),
        )
