"""The items that an item is like, and those that it replaces."""

import re
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter

import polars as pl

from lpf_core.errors import listed
from lpf_core.inputs.given_table import GivenTable
from lpf_core.inputs.keys import SeriesKeys
from lpf_core.inputs.report import quoted
from lpf_core.tables.problems import DOUBTFUL

Relation = dict[int, list[int]]  # from a series to others, each by its position
_BETWEEN_IDS = r"\s*[,;|\n]\s*"


def relations(table: GivenTable, series: SeriesKeys) -> tuple[Relation, Relation]:
    """Each series' likes, and its predecessors. In those, a series comes after any that it replaces."""
    positions = {name: place for place, name in enumerate(series.labels["unique_id"])}
    owners = [positions[name] for name in table["unique_id"]]
    likes, _ = _named(table, "like", owners, series)
    predecessors, elsewhere = _named(table, "replaces", owners, series)
    message = quoted(table["unique_id"]) + " replaces an item that only other shops have. It is taken to be like those."
    table.warn(DOUBTFUL, pl.Series([owner in elsewhere for owner in owners]), message)
    for owner in elsewhere:
        likes[owner] = list(dict.fromkeys([*likes.get(owner, ()), *predecessors.pop(owner)]))
    return likes, _in_order(table, predecessors, owners, series.labels["unique_id"])


def _named(table: GivenTable, field: str, owners: list[int], series: SeriesKeys) -> tuple[Relation, set[int]]:
    """The series that a field names, and the owners that name some outside their own shop.

    A name is an id, or a part of one. A product then stands for that product in the owner's shop, or else in all.
    """
    keys = list(series.id_columns) if len(series.id_columns) > 1 else series.parts
    rows = series.labels.select("unique_id", *keys).rows()
    by_name = defaultdict[tuple[int, str], list[int]](list)
    for position, row in enumerate(rows):
        for key, label in enumerate(row):
            by_name[key, label].append(position)
    by_parts = {row[1:]: position for position, row in enumerate(rows)}
    cells = table[field].drop_nulls().unique().to_list()
    names = pl.Series([*{*cells, *(name for cell in cells for name in re.split(_BETWEEN_IDS, cell))}], dtype=pl.String)
    spellings = [dict(zip(names, series.known(key).matched(names), strict=True)) for key in ("unique_id", *keys)]
    # A product has more labels than a shop, and is more likely meant.
    order = [0, *sorted(range(1, len(keys) + 1), key=lambda key: -len(series.known(keys[key - 1]).known))]
    found: Relation = {}
    elsewhere = set[int]()
    faults = list[str | None]()
    for owner, cell in zip(owners, table[field], strict=True):
        faults.append(None)
        is_one = cell is not None and any(each[cell] == cell for each in spellings)
        for name in [cell] if is_one else filter(None, re.split(_BETWEEN_IDS, cell or "")):
            key = next((key for key in order if spellings[key][name]), -1)
            if key < 0:
                faults[-1] = f"{field} names {name[:60]!r}, which is no series. Correct it, or add that item's sales."
                continue
            label = spellings[key][name]
            beside = by_parts.get((*rows[owner][1:key], label, *rows[owner][key + 1 :])) if key else None
            others = [beside] if beside not in (None, owner) else by_name[key, label]
            others = [each for each in others if each is not None and each != owner]
            if not others or (field == "replaces" and beside == owner):
                faults[-1] = f"{field} names the item itself. Name another, or leave it empty."
            if key and beside is None:
                elsewhere.add(owner)
            found[owner] = sorted({*found.get(owner, ()), *others})
    messages = pl.Series(faults, dtype=pl.String)
    table.refuse(messages.is_not_null(), messages)
    return found, elsewhere


def _in_order(table: GivenTable, predecessors: Relation, owners: list[int], ids: pl.Series) -> Relation:
    try:
        order = list(TopologicalSorter(predecessors).static_order())
    except CycleError as error:
        circle = set(error.args[1])
        names = listed([ids[each] for each in sorted(circle)])
        fault = f"{names} replace each other in a circle. Leave replaces empty for the oldest of them."
        table.refuse(pl.Series([owner in circle for owner in owners]), fault)
        raise
    return {each: predecessors[each] for each in order if each in predecessors}
