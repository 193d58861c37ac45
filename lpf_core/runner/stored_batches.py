"""The estimates that an earlier run stored, read batch by batch as an update's own batches need them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl

from lpf_core.backtest.stored_estimates import StoredEstimates
from lpf_core.numeric.arrays import Ints
from lpf_core.runner.workspace import Key, Place

STORE_ESTIMATES = "store estimates"

Reader = Callable[[Key], Any]  # of what the earlier run stored


def stored_key(name: str, batch: int, of_groups: bool) -> Key:
    return Key(name, f"{STORE_ESTIMATES} (groups)" if of_groups else STORE_ESTIMATES, batch, Place.STORED)


@dataclass(frozen=True)
class StoredBatches:
    """For each series of an update, the earlier batch that has its estimates; 0 for one that is refitted."""

    ids: pl.Series
    batch_of: Ints
    of_groups: bool
    read: Reader
    _latest: dict[int, StoredEstimates] = field(default_factory=dict)

    def take(self, series: Ints) -> StoredEstimates:
        kept = series[self.batch_of[series] > 0]
        batches = np.unique(self.batch_of[kept]).tolist()
        return StoredEstimates.concat(self._batch(batch).of_series(self.ids[kept]) for batch in batches)

    def _batch(self, batch: int) -> StoredEstimates:
        """Both runs have the series in one order, so only the batch that was read last is needed again."""
        if batch not in self._latest:
            self._latest.clear()
            self._latest[batch] = self.read(stored_key("estimates", batch, self.of_groups))
        return self._latest[batch]
