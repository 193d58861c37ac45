"""Which series lie in which batch, and how a value is cut and joined by series."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from lpf_core.numeric.arrays import Bools, Ints
from lpf_core.panel.batches import whole_groups

# Each batch gives a piece to each batch of whole groups, so in a large run those are fewer and larger.
_LARGE_RUN = 1_000
_SLACK = 1.05  # as groups do not fill a batch to the brim
_FEWEST_LARGER = 4  # batches, so that the workers still share them
_MOST_TIMES_LARGER = 16


@dataclass(frozen=True)
class Layout:
    """The series, or the groups, of a run in their batches. A series is known by its position among the sorted ids."""

    ids: pl.Series
    sampled: Bools
    batch_of: Mapping[str | None, Ints]  # by the key that the batches keep whole, if any
    names: pl.Series  # as messages give them

    @staticmethod
    def of(ids: pl.Series, names: pl.Series, sampled: Bools, size: int, keys: Sequence[pl.Series]) -> "Layout":
        grouped_size = size
        if len(ids) > _LARGE_RUN:
            grouped_size = int(np.clip(_SLACK * len(ids) / _FEWEST_LARGER, size, _MOST_TIMES_LARGER * size))
        batch_of: dict[str | None, Ints] = {key.name: whole_groups(key, grouped_size) for key in keys}
        batch_of[None] = 1 + np.arange(len(ids)) // size
        return Layout(ids, sampled, batch_of, names)

    def members(self, key: str | None, batch: int) -> Ints:
        return np.flatnonzero(self.batch_of[key] == batch)

    def cut(self, value: Any, held: Ints, wanted: Ints) -> Any:
        """Of a value for the series `held`, the part for those of them that are `wanted`."""
        if isinstance(value, pl.DataFrame):
            return value.filter(pl.col("unique_id").is_in(self.ids[wanted].implode()))
        return _take(value, np.searchsorted(held, wanted))


def joined(parts: Sequence[Any], series: Ints) -> Any:
    """The parts as one value, in the order of the series. `series` has their positions, part after part."""
    if isinstance(parts[0], pl.DataFrame):
        return pl.concat(parts).sort("unique_id", maintain_order=True)
    whole = np.concatenate(parts) if isinstance(parts[0], np.ndarray) else type(parts[0]).concat(parts)
    return whole if (np.diff(series) > 0).all() else _take(whole, np.argsort(series))


def _take(value: Any, rows: Ints) -> Any:
    return value[rows] if isinstance(value, np.ndarray) else value.take(rows)
