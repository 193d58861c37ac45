"""The input's columns beside id, date and value: drivers, which vary by period, and labels, which do not."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from lpf_core.errors import InputError
from lpf_core.ingest.driver_kinds import PRICES, DriverKind, driver_kind
from lpf_core.numeric.arrays import Floats, Ints, ratio
from lpf_core.panel.panel import Panel


@dataclass(frozen=True)
class ExtraColumns:
    """The columns that a run asks for. `labels` gives for each the setting that names it.

    `optional` has the plain headings of further labels, which are taken where the input has them.
    """

    drivers: tuple[str, ...] = ()
    labels: tuple[tuple[str, str], ...] = ()
    optional: tuple[str, ...] = ()
    driver_kinds: tuple[tuple[str, DriverKind], ...] = ()  # those that the user has set

    @property
    def settings(self) -> dict[str, str]:
        """For each column, the setting that asks for it."""
        return dict(self.labels) | dict.fromkeys(self.drivers, "drivers")

    def among(self, headings: Iterable[str]) -> "ExtraColumns":
        """The columns to take from an input that has these further ones."""
        found = {plain_heading(heading): heading for heading in headings}
        labels = [(found[name], "hierarchy") for name in self.optional if name in found]
        return replace(self, labels=(*self.labels, *labels), optional=())


NO_EXTRAS = ExtraColumns()


def plain_heading(heading: str) -> str:
    return re.sub(r"[\s_-]+", "_", heading.strip().lower())


def driver_column(column: pl.Series) -> pl.Series:
    """A driver as numbers, with 1 for true, or as text; null where it is empty."""
    if column.dtype.is_numeric() or column.dtype in (pl.Boolean, pl.Null):
        return column.cast(pl.Float64).fill_nan(None)
    if column.dtype not in (pl.String, pl.Categorical, pl.Enum):
        raise InputError(f"The driver {column.name!r} holds {column.dtype}. Give numbers, truth values or text.")
    return column.cast(pl.String).str.strip_chars().replace("", None)


def stacked(parts: list[pl.DataFrame]) -> pl.DataFrame:
    """Frames with extra columns as one. A driver must hold numbers in all of them, or text in all."""
    for name in {name for part in parts for name in part.columns}:
        if len({part[name].dtype for part in parts if name in part.columns and part[name].count()}) > 1:
            raise InputError(
                f"The driver {name!r} holds numbers in some of the data and text in other. Make it one kind."
            )
    kinds = {column.name: column.dtype for part in parts for column in part if column.count()}
    return pl.concat(
        [part.cast({name: kinds[name] for name in kinds.keys() & part.columns}) for part in parts], how="diagonal"
    )


def label_rows(rows: pl.DataFrame, names: list[str]) -> pl.DataFrame:
    """A row for each series with its labels. Of labels that changed over time, the latest counts."""
    latest = (pl.col(name).sort_by("ds", name).drop_nulls().last() for name in names)
    return rows.group_by("unique_id").agg(latest).sort("unique_id")


def changing_labels(rows: pl.DataFrame, names: list[str]) -> tuple[str, ...]:
    """Those of some labels of which most series have several."""
    if not names:
        return ()
    counts = rows.group_by("unique_id").agg(pl.col(name).drop_nulls().n_unique() for name in names)
    return tuple(name for name in names if 2 * (counts[name] > 1).sum() > counts.height)


def by_period(rows: pl.DataFrame, panel: Panel, kinds: Mapping[str, DriverKind] | None = None) -> pl.DataFrame:
    """Rows of `unique_id, ds`, drivers and perhaps `y`, as one for each series of the panel and period from its start.

    Of several rows in a period, a price takes the mean weighted by `y`, another number its plain mean, and a category
    the one that sold most. A driver that is not among the `kinds` has that of its name and values.
    """
    series, positions = place_in(panel, rows)
    inside = (series >= 0) & (positions >= 0)
    sold = pl.col("y").fill_nan(None).fill_null(0.0).clip(0) if "y" in rows.columns else pl.lit(0.0)
    names = [name for name in rows.columns if name not in ("unique_id", "ds", "y")]
    # Sorted in full, so that no sum depends on the order of the rows.
    table = rows.select(*names, y=sold, unique_id=series, ds=positions).filter(inside)
    table = table.sort("unique_id", "ds", "y", *names)
    series = table["unique_id"].to_numpy()
    positions = table["ds"].to_numpy()
    heads = np.flatnonzero((np.diff(series, prepend=-1) != 0) | (np.diff(positions, prepend=-1) != 0))
    keys = [panel.ids.gather(series[heads]).alias("unique_id"), panel.dates(series[heads], positions[heads])]
    weights = table["y"].to_numpy()
    return pl.DataFrame([*keys, *(_merged(table[name], (kinds or {}).get(name), weights, heads) for name in names)])


def place_in(panel: Panel, rows: pl.DataFrame) -> tuple[Ints, Ints]:
    """Each row's series, or -1 for none, and the period of that series in which its `ds` lies."""
    numbers = rows["unique_id"].cast(pl.Enum(panel.ids), strict=False).to_physical().cast(pl.Int64)
    series = numbers.fill_null(-1).to_numpy()
    return series, (panel.calendar.ticks_within(rows["ds"]) - panel.starts[series]) // panel.calendar.stride


def _merged(column: pl.Series, kind: DriverKind | None, weights: Floats, heads: Ints) -> pl.Series:
    if len(heads) == len(column):
        return column
    # Systems write a price of zero where nothing was sold.
    kind = kind or driver_kind(column.filter(weights > 0))
    if kind == "category" or column.dtype == pl.String:
        last = np.maximum.reduceat(np.where(column.is_null(), -1, np.arange(len(column))), heads)
        return column.gather(np.where(last < 0, heads, last))

    def mean(weights: Floats) -> Floats:
        weights = weights * column.is_not_null().to_numpy()
        return ratio(
            np.add.reduceat(weights * column.fill_null(0.0).to_numpy(), heads), np.add.reduceat(weights, heads)
        )

    plain = pl.Series(column.name, mean(np.ones(len(column))), nan_to_null=True)
    if kind in PRICES:
        return pl.Series(column.name, mean(weights), nan_to_null=True).fill_null(plain)
    return plain
