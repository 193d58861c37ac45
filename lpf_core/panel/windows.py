"""What a model sees: stretches of history, each from a series' first value to one origin."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from lpf_core.numeric.arrays import Bools, Floats, Ints, for_kernel, offsets_of, ranges
from lpf_core.numeric.compiled import kernel
from lpf_core.panel.calendar import Calendar
from lpf_core.panel.covariates import Covariates


@dataclass(frozen=True)
class Labels:
    """Whose values an array holds, and of which dates. Those of `ids[i]` start at `offsets[i]` and at `ticks[i]`."""

    ids: pl.Series
    offsets: Ints
    ticks: Ints
    calendar: Calendar

    @staticmethod
    def numbered(offsets: Ints) -> "Labels":
        """Series named 0, 1, ..., each with period numbers from 1."""
        return Labels(pl.Series(range(len(offsets))).cast(pl.String), offsets, np.ones_like(offsets), Calendar())

    def at(self, rows: Ints) -> tuple[pl.Series, Ints]:
        """The id and the tick of these values."""
        series = np.searchsorted(self.offsets, rows, side="right") - 1
        return self.ids[series], self.ticks[series] + (rows - self.offsets[series]) * self.calendar.stride


@dataclass(frozen=True)
class Windows:
    """Training windows. Window i is `values[starts[i]:ends[i]]`: finite, not empty, and with position 0 in season 0.

    Windows of one series share their start and are adjacent, shortest first. `values` goes on past a window's
    end with the future, which must not be read. `hidden` counts the periods cut from the end of the series.
    """

    values: Floats
    starts: Ints
    ends: Ints
    hidden: Ints
    season_length: int
    labels: Labels = field(default_factory=lambda: Labels.numbered(np.zeros(1, dtype=np.int64)))
    covariates: Covariates | None = None  # in a run with drivers

    @staticmethod
    def of(series: Sequence[ArrayLike], season_length: int = 1) -> "Windows":
        """One window over the whole of each series."""
        arrays = [np.asarray(values, dtype=np.float64) for values in series]
        offsets = offsets_of(np.array([len(values) for values in arrays]))
        hidden = np.zeros(len(arrays), dtype=np.int64)
        return Windows(
            np.concatenate(arrays), offsets[:-1], offsets[1:], hidden, season_length, Labels.numbered(offsets[:-1])
        )

    def __len__(self) -> int:
        return len(self.starts)

    def __iter__(self) -> Iterator[Floats]:
        return (self.values[start:end] for start, end in zip(self.starts, self.ends, strict=True))

    @property
    def lengths(self) -> Ints:
        return self.ends - self.starts

    @property
    def ids(self) -> pl.Series:
        """The `unique_id` of each window."""
        return self.labels.at(self.starts)[0]

    @property
    def cutoffs(self) -> pl.Series:
        """The `ds` of each window's last value."""
        return self._dates(self.lengths - 1, np.ones_like(self.starts))

    def dates(self) -> pl.Series:
        """The `ds` of each value, laid out as `packed()`."""
        return self._dates(np.zeros_like(self.starts), self.lengths)

    def future_dates(self, horizon: int) -> pl.Series:
        """The `ds` of the `horizon` periods after each window, window by window."""
        return self._dates(self.lengths, np.full(len(self), horizon))

    def take(self, rows: Ints | Bools) -> "Windows":
        return replace(self, starts=self.starts[rows], ends=self.ends[rows], hidden=self.hidden[rows])

    def packed(self) -> Floats:
        """The windows' values, copied end to end."""
        packed = np.empty(self.lengths.sum())
        _pack(for_kernel(self.values), for_kernel(self.starts), for_kernel(self.ends), packed)
        return packed

    def reduce(self, operation: np.ufunc, packed: Floats) -> Floats:
        """The sum, minimum or the like of values that are laid out as by `packed`, for each window."""
        return operation.reduceat(packed, offsets_of(self.lengths)[:-1])

    def with_packed(self, values: Floats) -> "Windows":
        """The same windows over other values, laid out as by `packed`."""
        return self._laid_out(values, self.lengths)

    def followed_by(self, values: Floats) -> "Windows":
        """The windows, each grown by its row of these values."""
        ends = np.repeat(self.lengths.cumsum(), values.shape[1])
        return self._laid_out(np.insert(self.packed(), ends, values.ravel()), self.lengths + values.shape[1])

    def _laid_out(self, values: Floats, lengths: Ints) -> "Windows":
        offsets = offsets_of(lengths)
        ids, ticks = self.labels.at(self.starts)
        labels = Labels(ids, offsets[:-1], ticks, self.labels.calendar)
        return replace(self, values=values, starts=offsets[:-1], ends=offsets[1:], labels=labels, covariates=None)

    def _dates(self, firsts: Ints, counts: Ints) -> pl.Series:
        return self.labels.calendar.dates(np.repeat(self.labels.at(self.starts)[1], counts), ranges(firsts, counts))


@kernel(_nrt=False)
def _pack(values: Floats, starts: Ints, ends: Ints, packed: Floats) -> None:
    place = 0
    for window in range(len(starts)):
        y = values[starts[window] : ends[window]]
        copy = packed[place:]
        for t in range(len(y)):
            copy[t] = y[t]
        place += len(y)
