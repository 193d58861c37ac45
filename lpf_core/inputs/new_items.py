"""The new items: those that the sales lack, and that the table `items` gives a launch, a like or a predecessor."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from lpf_core.ingest.extra_columns import by_period
from lpf_core.ingest.ingested import Ingested
from lpf_core.ingest.period_lengths import days_a_period
from lpf_core.inputs.keys import SeriesKeys, joined_id
from lpf_core.inputs.labels import same_name
from lpf_core.inputs.life_cycles import life_cycle_cells, unreadable_dates
from lpf_core.inputs.reading import ReadSheet
from lpf_core.numeric.arrays import offsets_of
from lpf_core.panel.calendar import Calendar
from lpf_core.panel.panel import Panel

_YOUTH_DAYS = 91
_LEAST_YOUTH = 6  # periods, which the models need for a forecast of their own
_UNDATED_YOUTH = 13


def youth_of(calendar: Calendar) -> int:
    """The periods from its first sale for which an item is young: a quarter of a year, within limits."""
    days = days_a_period(calendar.freq)
    return int(np.clip(round(_YOUTH_DAYS / days), _LEAST_YOUTH, _YOUTH_DAYS)) if days else _UNDATED_YOUTH


def with_new_items(reads: Sequence[ReadSheet], sales: Ingested, series: SeriesKeys) -> Ingested:
    """The sales with a series for each new item. One whose youth has passed without a sale is not new, but unsold."""
    sheets = [(_key_cells(read, series), _is_launched(read, sales)) for read in reads if read.columns.keys]
    found = []
    for cells, is_launched in sheets:
        launched = cells.filter(is_launched).drop_nulls().unique()
        naming = _naming_keys(series, cells.columns)
        if naming and set(naming) == set(cells.columns):
            found.append(launched.with_columns(joined_id(naming)))
        elif naming:
            in_shops = _in_shops(launched, [each for each, _ in sheets], naming, series)
            found.append(in_shops.with_columns(joined_id(naming)))
    if not found:
        return sales
    new = pl.concat(found, how="diagonal").filter(~pl.col("unique_id").is_in(sales.panel.ids.implode()))
    new = new.sort("unique_id", pl.exclude("unique_id"), nulls_last=True)
    new = _with_keys(new.filter(same_name(new["unique_id"]).is_first_distinct()), sales.keys)
    return _extended(sales, new) if new.height else sales


def _key_cells(read: ReadSheet, series: SeriesKeys) -> pl.DataFrame:
    """The keys of each row, spelt as in the sales where those have them."""
    texts = {key: read.sheet.text(heading) for key, heading in read.columns.keys.items()}
    return pl.DataFrame({key: series.known(key).matched(text).fill_null(text) for key, text in texts.items()})


def _is_launched(read: ReadSheet, sales: Ingested) -> pl.Series:
    calendar = sales.panel.calendar
    cells = life_cycle_cells(read, calendar.dtype)
    long_ago, now = calendar.dates(np.full(2, sales.next_tick), np.array([-youth_of(calendar), -1]))
    is_named = cells["like"].is_not_null() | cells["replaces"].is_not_null()
    is_launched = is_named | (cells["launch_date"] >= long_ago).fill_null(False)
    for is_wrong in unreadable_dates(read).values():  # so that the row is refused, and not set aside
        is_launched |= is_wrong
    has_ended = (cells["end_date"] < now) & ~(cells["end_date"] < cells["launch_date"]).fill_null(False)
    return is_launched & ~has_ended.fill_null(False)


def _naming_keys(series: SeriesKeys, keys: Sequence[str]) -> list[str]:
    """The keys that make up an id, in their order, if a sheet's keys are among them."""
    if keys == ["unique_id"]:
        return ["unique_id"]
    for naming in (list(series.id_columns), series.parts):
        if set(keys) <= set(naming):
            return naming
    first = series.labels.row(0, named=True)
    is_whole = series.labels.select(keys).n_unique() == series.labels.height
    return sorted(keys, key=lambda key: first["unique_id"].find(first[key] or "")) if is_whole else []


def _in_shops(
    launched: pl.DataFrame, sheets: Sequence[pl.DataFrame], naming: list[str], series: SeriesKeys
) -> pl.DataFrame:
    """The series of products that are named without their shop: where another sheet has them, or else everywhere."""
    keys = launched.columns
    known = series.labels.select(naming)
    listed = pl.concat([known[:0], *(each.select(naming) for each in sheets if set(naming) <= set(each.columns))])
    listed = listed.drop_nulls().join(launched, on=keys, how="semi")
    unlisted = launched.join(pl.concat([known, listed]), on=keys, how="anti")
    return pl.concat([listed, unlisted.join(known.drop(keys).unique(), how="cross").select(naming)])


def _with_keys(new: pl.DataFrame, keys: pl.DataFrame) -> pl.DataFrame:
    """The new ids with the id columns of the sales. Those that no sheet gives are the parts of the id."""
    names = keys.columns[1:]
    parts = pl.col("unique_id").str.extract_all(r"(?:\\.|[^/\\])+")
    for place, name in enumerate(names):
        part = parts.list.get(place, null_on_oob=True).str.replace_all(r"\\(.)", "$1")
        part = pl.when(parts.list.len() == len(names)).then(part) if len(names) > 1 else pl.col("unique_id")
        new = new.with_columns((pl.col(name).fill_null(part) if name in new.columns else part).alias(name))
    return new.drop_nulls(names) if names else new


def _extended(sales: Ingested, new: pl.DataFrame) -> Ingested:
    """Each new series has one period without demand, which holds its place and is in no table."""
    panel = sales.panel
    count = new.height
    absent = np.full(count, np.nan)
    places = Panel(
        ids=new["unique_id"],
        values=np.zeros(count),
        offsets=offsets_of(np.ones(count, dtype=np.int64)),
        starts=np.full(count, sales.next_tick - panel.calendar.stride),
        calendar=panel.calendar,
        gaps=panel.gaps,
        in_stock=None if panel.in_stock is None else absent,
    )
    both = Panel.concat([panel, places])
    order = both.ids.arg_sort().to_numpy().astype(np.int64)
    both = both.take(order)
    drivers = sales.drivers
    if drivers is not None and sales.empty_drivers is not None:
        planned = sales.empty_drivers.filter(pl.col("unique_id").is_in(places.ids.implode()))
        drivers = pl.concat([drivers, by_period(planned, both, sales.driver_kinds)]) if planned.height else drivers
    return replace(
        sales,
        panel=both,
        keys=pl.concat([sales.keys, new.select(sales.keys.columns)])[order],
        stale=np.r_[sales.stale, np.zeros(count, dtype=np.bool_)][order],
        empty=tuple(sorted(set(sales.empty) - set(places.ids))),
        drivers=drivers,
        labels=None if sales.labels is None else _with_labels(sales, new),
        new=tuple(places.ids),
    )


def _with_labels(sales: Ingested, new: pl.DataFrame) -> pl.DataFrame:
    """The labels, where a new series has those that follow from a part of its id, as its region does from its shop."""
    assert sales.labels is not None
    known = SeriesKeys.of(sales).with_parts()
    new = new.join(sales.labels, on="unique_id", how="anti")
    keys = [name for name in new.columns if name in known.labels.columns and name != "unique_id"]
    if known.parts and not keys:
        new = _with_keys(new, known.labels.select("unique_id", *known.parts)).select("unique_id", *known.parts)
        keys = known.parts
    for name in set(sales.labels.columns) & set(known.labels.columns) - set(new.columns):
        found = pl.repeat(None, new.height, dtype=pl.String, eager=True)
        for key in keys:
            pairs = known.labels.select(key=key, label=name).drop_nulls().unique()
            if pairs["key"].is_unique().all():
                found = found.fill_null(new[key].replace_strict(pairs["key"], pairs["label"], default=None))
        new = new.with_columns(found.alias(name))
    return pl.concat([sales.labels, new], how="diagonal").select(sales.labels.columns)
