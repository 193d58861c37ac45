"""The history that a successor inherits: the demand of the items that it replaces, and their drivers."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from lpf_core.ingest.extra_columns import by_period, place_in
from lpf_core.ingest.ingested import Ingested
from lpf_core.lifecycle.life_cycles import LifeCycles
from lpf_core.numeric.arrays import Floats, offsets_of, runs
from lpf_core.panel.gaps import actual_values
from lpf_core.panel.panel import Panel


class _History(NamedTuple):
    start: int
    values: Floats
    in_stock: Floats
    corrected: Floats


def with_inherited(sales: Ingested, cycles: LifeCycles) -> Ingested:
    """The sales, where a successor's history is the sum of its own and that of its predecessors."""
    panel = replace(sales.panel, values=actual_values(sales.panel), gaps="interpolate")
    stride = panel.calendar.stride
    is_new = sales.is_new
    shares = cycles.shares
    inherited: dict[int, _History] = {}
    for successor, replaced in cycles.predecessors.items():
        with_sales = [each for each in replaced if each in inherited or not is_new[each]]
        parts = [_handed_on(inherited.get(each) or _own(panel, each), shares[each]) for each in with_sales]
        if parts := [part for part in parts if not np.isnan(part.values).all()]:
            own = _own(panel, successor)
            if is_new[successor]:
                own = own._replace(values=np.full(1, np.nan))
            is_placed = not is_new[successor] or panel.calendar.kind != "number"
            inherited[successor] = _summed([*parts, *[own] * is_placed], stride)
    if not inherited:
        return sales
    heirs = np.array(list(inherited))
    _, values, in_stock, corrected = (np.hstack(each) for each in zip(*inherited.values(), strict=True))
    theirs = replace(
        panel,
        ids=panel.ids.gather(heirs),
        values=values,
        offsets=offsets_of(np.array([len(each.values) for each in inherited.values()])),
        starts=np.array([each.start for each in inherited.values()]),
        in_stock=None if panel.in_stock is None else in_stock,
        corrected=None if panel.corrected is None else corrected,
    )
    order = np.arange(len(panel))
    order[heirs] = len(panel) + np.arange(len(heirs))
    whole = Panel.concat([panel, theirs]).take(order)
    drivers = _with_drivers(sales, whole, cycles)
    return replace(sales, panel=whole, heirs=tuple(theirs.ids), own=sales.panel, drivers=drivers)


def with_usual_drivers(sales: Ingested, cycles: LifeCycles) -> Ingested:
    """The sales, where a new item's usual price and other numbers are those of its likes."""
    if sales.drivers is None or not cycles.likes:
        return sales
    panel = sales.panel
    series, positions = place_in(panel, sales.drivers)
    history = sales.drivers.filter(positions < panel.lengths[series]).rename({"unique_id": "other"})
    pairs = cycles.pairs(cycles.likes).filter(
        pl.col("unique_id").is_in(panel.ids.filter(sales.lacks_history).implode())
    )
    usual = pairs.join(history, on="other").group_by("unique_id").agg(pl.col(pl.Float64).median())
    last = panel.calendar.dates(np.array([sales.next_tick]), np.array([-1]))
    usual = usual.with_columns(ds=pl.lit(last).first()).join(sales.drivers, on=["unique_id", "ds"], how="anti")
    return replace(sales, drivers=pl.concat([sales.drivers, usual.sort("unique_id")], how="diagonal"))


def _own(panel: Panel, series: int) -> _History:
    rows = slice(*panel.offsets[series : series + 2])
    values = panel.values[rows]
    beside = (
        np.full(len(values), np.nan) if each is None else each[rows] for each in (panel.in_stock, panel.corrected)
    )
    return _History(int(panel.starts[series]), values, *beside)


def _handed_on(history: _History, share: float) -> _History:
    """A share of the demand. After its last sale an item was off the shelf, unless it has paused as long before."""
    values = np.where(np.isnan(history.corrected), history.values, history.corrected) * share
    in_stock = np.where(np.isnan(history.corrected), history.in_stock, 1.0)
    starts, ends = runs(~(values > 0))
    if len(ends) and ends[-1] == len(values) and ends[-1] - starts[-1] > (ends - starts)[:-1].max(initial=0):
        values[starts[-1] :] = np.nan
        in_stock[starts[-1] :] = np.nan
    return _History(history.start, values, in_stock, np.full(len(values), np.nan))


def _summed(parts: list[_History], stride: int) -> _History:
    start = min(part.start for part in parts)
    firsts = [(part.start - start) // stride for part in parts]
    length = max(first + len(part.values) for first, part in zip(firsts, parts, strict=True))
    laid_out = np.full((3, len(parts), length), np.nan)
    for place, (first, part) in enumerate(zip(firsts, parts, strict=True)):
        laid_out[:, place, first : first + len(part.values)] = part[1:]
    values, in_stock, corrected = laid_out
    total = np.where(np.isnan(values).all(axis=0), np.nan, np.nansum(values, axis=0))
    # A successor may be listed, with no stock, while its predecessor still sells.
    in_stock = np.where((values > 0).any(axis=0) & ~(np.nancumsum(values, axis=1) > 0), np.nan, in_stock)
    return _History(start, total, np.fmin.reduce(in_stock), corrected[-1] + np.nansum(values[:-1], axis=0))


def _with_drivers(sales: Ingested, panel: Panel, cycles: LifeCycles) -> pl.DataFrame | None:
    """The drivers, with those of the predecessors for the periods in which a successor has none."""
    drivers = sales.drivers
    pairs = cycles.pairs(cycles.predecessors)
    while drivers is not None and pairs.height:
        is_first = ~pl.col("other").is_in(pairs["unique_id"].implode()).any().over("unique_id")
        rows = pairs.filter(is_first).join(drivers.rename({"unique_id": "other"}), on="other").drop("other")
        rows = rows.join(drivers, on=["unique_id", "ds"], how="anti")
        drivers = pl.concat([drivers, by_period(rows, panel, sales.driver_kinds)]) if rows.height else drivers
        pairs = pairs.filter(~is_first)
    return drivers
