"""Drivers that cannot be used as they are: what is refused, and what is reported."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
import polars as pl

from lpf_core.drivers.columns import Column
from lpf_core.errors import InputError
from lpf_core.ingest.driver_kinds import PRICES, DriverKind, kind_by_name
from lpf_core.ingest.extra_columns import place_in
from lpf_core.ingest.ingested import Ingested
from lpf_core.inputs.declaration import LARGEST
from lpf_core.numeric.arrays import Floats, Ints, ratio

MOST_EFFECTS = 300  # of the driver columns. The time of a fit grows with their square
_ALIKE = 0.995  # a correlation


def check_size(columns: Sequence[Column]) -> None:
    terms = {column.name: len(column.terms()) for column in columns}
    if sum(terms.values()) > MOST_EFFECTS:
        largest = max(terms, key=lambda name: terms[name])
        raise InputError(
            f"The drivers have {sum(terms.values()):,} effects, {terms[largest]:,} of them for {largest!r}, and the "
            f"limit is {MOST_EFFECTS}. Each category has one. Merge the rare ones, or name fewer drivers."
        )


def without_idle_prices(ingested: Ingested, kinds: Mapping[str, DriverKind]) -> pl.DataFrame:
    """The drivers, with a price of zero as unknown in the periods that sold nothing. Systems write it so."""
    rows = ingested.drivers
    assert rows is not None
    named = (each for each in rows if (kinds.get(each.name) or kind_by_name(each.name)) in PRICES)
    prices = [each for each in named if each.dtype.is_float() and (each == 0).any()]
    if not prices:
        return rows
    panel = ingested.panel
    series, positions = place_in(panel, rows)
    is_past = positions < panel.lengths[series]
    sold = panel.values[panel.offsets[series] + np.where(is_past, positions, 0)]
    is_idle = pl.Series(is_past & ~(sold > 0))
    # A price cut is zero in periods with sales too.
    real = (each for each in prices if 2 * (each.filter(~is_idle) > 0).sum() > each.filter(~is_idle).count())
    return rows.with_columns(each.set(is_idle & (each == 0).fill_null(False), None) for each in real)


def check_values(rows: pl.DataFrame, columns: Sequence[Column]) -> None:
    """Refuse a price that has no logarithm, and a number that is not finite."""
    for column in (each for each in columns if each.kind != "category"):
        if column.is_price:
            cure = "above zero, or leave it empty. If it is no price, say so in driver_kinds"
            _refuse(rows, column.name, pl.col(column.name).is_between(0, LARGEST, closed="right"), cure)
        else:
            is_finite = pl.col(column.name).is_between(-LARGEST, LARGEST, closed="right")
            _refuse(rows, column.name, is_finite, "that is finite, or leave it empty")


def check_shares(history: pl.DataFrame, columns: Sequence[Column]) -> None:
    for name in (column.name for column in columns if column.kind == "share"):
        _refuse(history, name, pl.col(name).is_between(0, 1), "from 0 to 1, or make it a number in driver_kinds")


def _refuse(rows: pl.DataFrame, driver: str, is_sound: pl.Expr, cure: str) -> None:
    for name, ds, value in rows.filter(~is_sound).select("unique_id", "ds", driver).head(1).rows():
        raise InputError(f"The driver {driver!r} is {value:g} for the series {name!r} at {ds}. Give a number {cure}.")


def check_history(values: Floats, sales: Floats, series: Ints, columns: Sequence[Column]) -> list[str]:
    """Warnings on drivers that are constant or move as one. A driver that gives the value away is refused.

    `values` is [period, column] over the history, and `series` numbers each period's series.
    """
    warnings = []
    moving = {}
    for column, each in zip(columns, values.T, strict=True):
        given = each[~np.isnan(each)]
        if not len(given) or given.min() == given.max():
            warnings.append(
                f"The driver {column.name!r} is constant over the whole history, so no effect can be learned and it "
                "has none. Give a history in which it changes, or leave it out of drivers."
            )
        elif column.kind != "category":
            moving[column.name] = each
            copies = _correlations(each, sales, series) > _ALIKE
            if column.kind != "share" and copies.any() and copies.mean() >= 0.5:
                raise InputError(
                    f"The driver {column.name!r} is a copy of the value, or a multiple of it, and so cannot be known "
                    "ahead. Leave it out of drivers."
                )
    for (one, first), (other, second) in combinations(moving.items(), 2):
        alike = np.abs(_correlations(first, second, series)) > _ALIKE
        if len(alike) and alike.all():
            warnings.append(
                f"The drivers {one!r} and {other!r} are collinear: they always move together, so they share one effect "
                "and neither figure means much alone. Leave one out of drivers."
            )
    return warnings


def _correlations(first: Floats, second: Floats, series: Ints) -> Floats:
    """The correlation within each series that has one. Fewer than eight periods may be alike by chance."""
    both = ~np.isnan(first + second)
    counts = np.bincount(series[both])
    series = series[both]
    one, other = (each[both] - ratio(np.bincount(series, each[both]), counts)[series] for each in (first, second))
    found = ratio(
        np.bincount(series, one * other), np.sqrt(np.bincount(series, one**2) * np.bincount(series, other**2))
    )
    return found[~np.isnan(found) & (counts >= 8)]
