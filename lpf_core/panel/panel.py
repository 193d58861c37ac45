"""Many series as one value array plus offsets."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import polars as pl

from lpf_core.numeric.arrays import Floats, Ints, offsets_of, ranges
from lpf_core.panel.calendar import Calendar

if TYPE_CHECKING:  # it loads Numba, which `lpf sql` does without
    from lpf_core.panel.volatility import Volatility

GapRule = Literal["interpolate", "zero"]


_MILD_SEASON = 1.15  # an index. One twice as large is no matter of opinion: a model that missed it would do harm
_BY_VALUE = ("values", "in_stock", "corrected", "estimates", "hindsight", "level_ratios", "factors", "latest_factors")


@dataclass(frozen=True)
class Vintage:
    """A series' history as the models get it, from the origin that has seen `known` periods until the next vintage.

    They are fitted to `values[first:]`, and their forecast of a period is multiplied by its entry in `factors`.
    """

    known: int
    first: int
    values: Floats
    factors: Floats
    seasons: Floats | None = None  # the seasonal indices among the factors

    def with_seasons(self) -> "Vintage":
        """The same with the mild seasons left in the values, for a model that finds them in its own way."""
        if self.seasons is None:
            return self
        mild = self.seasons ** (2 - np.abs(np.log(self.seasons)) / np.log(_MILD_SEASON)).clip(0, 1)
        return Vintage(self.known, self.first, self.values * mild[: len(self.values)], self.factors / mild)


@dataclass(frozen=True)
class Uplifts:
    """For each series, what its drivers multiply demand by: [refit, period], up to the last step. 0 is a closure."""

    factors: tuple[Floats, ...]

    def take(self, series: Ints) -> "Uplifts":
        return Uplifts(tuple(self.factors[each] for each in series.tolist()))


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
    in_stock: Floats | None = None  # the share of each period with stock; NaN where it was not given
    corrected: Floats | None = None  # the demand by the planner's word; NaN where there is none
    estimates: Floats | None = None  # the demand of a period that is known at once to be censored; else NaN
    hindsight: Floats | None = None  # the same, as known at the last origin
    level_ratios: Floats | None = None  # before a level shift, the new level over the old; else 1
    factors: Floats | None = None  # how far a borrowed season, a date or a driver raised a period, as known at once
    latest_factors: Floats | None = None  # the same, as known at the last origin
    vintages: tuple[tuple[Vintage, ...], ...] = ()  # by series, once the sales are cleaned
    volatility: "Volatility | None" = None  # of the whole range, in daily data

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
        rows = self.value_rows(series)
        return replace(
            self,
            ids=self.ids[series],
            offsets=offsets_of(self.offsets[series + 1] - self.offsets[series]),
            starts=self.starts[series],
            vintages=self.vintages and tuple(self.vintages[each] for each in series.tolist()),
            **{name: column[rows] for name, column in self._by_value().items()},
        )

    def as_corrected(self) -> "Panel":
        """The panel with the corrections in the place of its values. Such a period had all the stock it needed."""
        if self.corrected is None:
            return self
        is_corrected = ~np.isnan(self.corrected)
        in_stock = None if self.in_stock is None else np.where(is_corrected, 1.0, self.in_stock)
        return replace(self, values=np.where(is_corrected, self.corrected, self.values), in_stock=in_stock)

    def with_seasons(self) -> "Panel":
        return replace(self, vintages=tuple(tuple(each.with_seasons() for each in own) for own in self.vintages))

    def extended(self, periods: Ints) -> "Panel":
        """The panel with so many gaps after each series."""
        ends = np.repeat(self.offsets[1:], periods)
        columns: dict[str, Any] = {name: np.insert(column, ends, np.nan) for name, column in self._by_value().items()}
        return replace(self, offsets=offsets_of(self.lengths + periods), **columns)

    @staticmethod
    def concat(parts: "Iterable[Panel]") -> "Panel":
        first, *_ = parts = list(parts)
        columns: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in parts]) for name in ("starts", *first._by_value())
        }
        return replace(
            first,
            ids=pl.concat([part.ids for part in parts], rechunk=True),
            offsets=offsets_of(np.concatenate([part.lengths for part in parts])),
            vintages=tuple(each for part in parts for each in part.vintages),
            **columns,
        )

    def _by_value(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _BY_VALUE if getattr(self, name) is not None}
