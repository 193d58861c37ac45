"""What overrides have done to the published forecasts."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from lpf_core.numeric.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Changes:
    """The forecasts before and after the overrides, by [series, step]."""

    before: Floats
    after: Floats
    valued: Bools  # whether a value set it, and not only a factor
    reasons: Ints  # places in `texts`; -1 where there is no override
    texts: pl.Series

    @staticmethod
    def of_sums(before: Floats, after: Floats) -> "Changes":
        return Changes(before, after, np.zeros(before.shape, dtype=np.bool_), np.full(before.shape, -1), pl.Series())
