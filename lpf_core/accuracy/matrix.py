"""The `accuracy` table of a whole run as [series, method] arrays, a column at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from lpf_core.backtest.cube import AUTO, BENCHMARK
from lpf_core.numeric.arrays import Bools, Floats, Ints
from lpf_core.panel.classes import CLASSES


@dataclass(frozen=True)
class Scoreboard:
    """`cells` places each row of the table in the flattened array. Only scored series and methods are in it."""

    accuracy: pl.LazyFrame
    methods: tuple[str, ...]
    classes: Ints
    cells: Ints

    @staticmethod
    def read(accuracy: pl.LazyFrame, methods: Sequence[str]) -> "Scoreboard":
        """The rows come series by series, and `auto`, which is always scored, is the last of each."""
        codes = {"method": pl.Enum(methods), "class": pl.Enum(CLASSES)}
        rows = accuracy.select(pl.col(name).cast(kind).to_physical() for name, kind in codes.items())
        method, classes = (column.to_numpy() for column in rows.collect(engine="streaming"))
        last = method == methods.index(AUTO)
        scored = np.bincount(method, minlength=len(methods)) > 0
        cells = (np.cumsum(last) - last) * scored.sum() + (np.cumsum(scored) - 1)[method]
        names = tuple(name for name, kept in zip(methods, scored, strict=True) if kept)
        return Scoreboard(accuracy, names, classes[last].astype(np.int64), cells)

    def own(self, column: str) -> Floats:
        """NaN where the value is undefined or the method has no row."""
        values = np.full((len(self.classes), len(self.methods)), np.nan)
        read = self.accuracy.select(pl.col(column).cast(pl.Float64)).collect(engine="streaming")
        values.ravel()[self.cells] = read.to_series().to_numpy()
        return values

    def common(self, column: str) -> Floats:
        """With the benchmark's value where a method has none."""
        values = self.own(column)
        return np.where(np.isnan(values), self.benchmark(values), values)

    def benchmark(self, values: Floats) -> Floats:
        """[series, 1]"""
        benchmark = values[:, self.methods.index(BENCHMARK if BENCHMARK in self.methods else AUTO)]
        return np.where(np.isnan(benchmark), values[:, -1], benchmark)[:, None]

    def by_class(self) -> Iterator[tuple[str, Bools]]:
        return ((CLASSES[code], self.classes == code) for code in np.unique(self.classes))
