"""What a model sees: stretches of history, each from a series' first value to one origin."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from lpf_core.numeric.arrays import Bools, Floats, Ints, offsets_of, ranges


@dataclass(frozen=True)
class Windows:
    """Window i is `values[starts[i]:ends[i]]`: finite, not empty, and with position 0 in season 0.

    Windows of one series share their start and are adjacent, shortest first. `values` goes on past a window's
    end with the future, which must not be read. `hidden` counts the periods cut from the end of the series.
    """

    values: Floats
    starts: Ints
    ends: Ints
    hidden: Ints
    season_length: int

    @staticmethod
    def of(series: Sequence[ArrayLike], season_length: int = 1) -> "Windows":
        """One window over the whole of each series."""
        arrays = [np.asarray(values, dtype=np.float64) for values in series]
        offsets = offsets_of(np.array([len(values) for values in arrays]))
        hidden = np.zeros(len(arrays), dtype=np.int64)
        return Windows(np.concatenate(arrays), offsets[:-1], offsets[1:], hidden, season_length)

    def __len__(self) -> int:
        return len(self.starts)

    def __iter__(self) -> Iterator[Floats]:
        return (self.values[start:end] for start, end in zip(self.starts, self.ends, strict=True))

    @property
    def lengths(self) -> Ints:
        return self.ends - self.starts

    def take(self, rows: Ints | Bools) -> "Windows":
        return replace(self, starts=self.starts[rows], ends=self.ends[rows], hidden=self.hidden[rows])

    def packed(self) -> Floats:
        """The windows' values, copied end to end."""
        return self.values[ranges(self.starts, self.lengths)]

    def with_packed(self, values: Floats) -> "Windows":
        """The same windows over other values, laid out as by `packed`."""
        offsets = offsets_of(self.lengths)
        return replace(self, values=values, starts=offsets[:-1], ends=offsets[1:])
