"""The `accuracy` table of a whole run as [series, method] arrays, a column at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from lpf_core.backtest.cube import AUTO, BENCHMARK
from lpf_core.numeric.arrays import Bools, Floats, Ints
from lpf_core.panel.classes import CLASSES


@dataclass(frozen=True)
class AccuracyMatrix:
    """The scored series by the scored methods. `cells` places each row of the table in the flattened array."""

    accuracy: pl.LazyFrame
    methods: tuple[str, ...]
    classes: Ints
    cells: Ints

    @staticmethod
    def read(accuracy: pl.LazyFrame) -> "AccuracyMatrix":
        """Series and methods are sorted by name, so the order of the table's rows changes nothing."""
        ids, methods = (
            accuracy.select(pl.col(name).unique().sort()).collect(engine="streaming").to_series()
            for name in ("unique_id", "method")
        )
        codes = {"unique_id": pl.Enum(ids), "method": pl.Enum(methods), "class": pl.Enum(CLASSES)}
        rows = accuracy.select(pl.col(name).cast(kind).to_physical() for name, kind in codes.items())
        series, method, kinds = (column.to_numpy() for column in rows.collect(engine="streaming"))
        classes = np.zeros(len(ids), dtype=np.int64)
        classes[series] = kinds
        return AccuracyMatrix(accuracy, tuple(methods), classes, series.astype(np.int64) * len(methods) + method)

    def own(self, column: str) -> Floats:
        """A column's values; NaN where one is undefined or the method has no row."""
        values = np.full((len(self.classes), len(self.methods)), np.nan)
        read = self.accuracy.select(pl.col(column).cast(pl.Float64)).collect(engine="streaming")
        values.ravel()[self.cells] = read.to_series().to_numpy()
        return values

    def common(self, column: str) -> Floats:
        """A column's values, with the benchmark's where a method has none."""
        values = self.own(column)
        return np.where(np.isnan(values), self.benchmark(values), values)

    def of(self, method: str, values: Floats) -> Floats:
        """One method's values, as [series, 1]."""
        return values[:, [self.methods.index(method)]]

    def benchmark(self, values: Floats) -> Floats:
        """The benchmark's values, and those of `auto` where it has none."""
        benchmark = self.of(BENCHMARK if BENCHMARK in self.methods else AUTO, values)
        return np.where(np.isnan(benchmark), self.of(AUTO, values), benchmark)

    def by_class(self) -> Iterator[tuple[str, Bools]]:
        return ((CLASSES[code], self.classes == code) for code in np.unique(self.classes))
