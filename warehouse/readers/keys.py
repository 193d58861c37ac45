"""Settle which columns tell the series apart, and join them into one id."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from lpf_core.errors import InputError, listed
from lpf_core.ingest.cell_text import folded, is_nameless
from lpf_core.ingest.coded import Coded, combinations
from lpf_core.ingest.vocabulary import names_an_id, words_of
from lpf_core.inputs.keys import joined_id
from lpf_core.numeric.arrays import Bools
from warehouse.readers.long_rows import COLUMN_KEY, SECTION_KEY, LongRows
from warehouse.readers.options import ReadOptions

_PRODUCT_WORDS = frozenset(
    ("sku", "item", "itemid", "product", "productid", "article", "material", "matnr", "artikel", "artikelnummer",
     "artikelnr", "produkt", "produit", "producto", "articulo", "produto", "prodotto", "articolo")
)  # fmt: skip


@dataclass(frozen=True)
class Keys:
    """Each row's series id, and the id columns of each series."""

    ids: Coded
    table: pl.DataFrame  # unique_id and the key columns, sorted
    names: list[str]
    nameless: Bools  # the rows without an id


def series_keys(parts: Sequence[LongRows], dates: Coded, options: ReadOptions) -> Keys:
    columns = _shared_columns(parts)
    groups = {name: columns[name] for name in parts[0].layout.groups if name in columns}
    sections = _sections(parts)
    files = (
        Coded.concat([Coded.constant(part.part, len(part.values)) for part in parts])
        if len(parts) > 1 or options.id
        else None
    )
    if options.id:
        virtual = {"section": sections, "file": files, "sheet": files}
        chosen = {}
        for given in options.id:
            name = next((name for name in columns if folded(name) == folded(given)), given)
            column = columns.get(name) or virtual.get(name)
            if column is None:
                raise InputError(f"{parts[0].findings.name} has no column {given!r}. Check --id.")
            chosen[name] = column
        if parts[0].layout.shape == "series":
            chosen |= dict([next(reversed(columns.items()))])
    else:
        if groups:  # the other ids need only tell apart the rows of one group and date
            labels, codes = combinations([dates, *groups.values()])
            dates = Coded(pl.Series(np.arange(len(labels[0]))), codes)
        others = {name: column for name, column in columns.items() if name not in groups}
        chosen = _guessed(parts[0], others, dates, sections, files)
    chosen |= groups
    if not chosen:
        layout = parts[0].layout
        name = layout.values[0] if layout.shape == "long" and not is_nameless(layout.values[0]) else "series"
        return Keys(
            Coded.constant(name, len(dates.codes)),
            pl.DataFrame({"unique_id": [name]}),
            [],
            np.zeros(len(dates.codes), dtype=np.bool_),
        )
    return _joined(chosen)


def _shared_columns(parts: Sequence[LongRows]) -> dict[str, Coded]:
    by_part = [{folded(name): column for name, column in part.keys.items()} for part in parts]
    shared = [name for name in parts[0].keys if all(folded(name) in keys for keys in by_part)]
    if not shared and all(len(keys) == 1 for keys in by_part):  # one id column, under different names
        return {next(iter(parts[0].keys)): Coded.concat([next(iter(keys.values())) for keys in by_part])}
    for part in parts:
        lost = [
            name for name in part.keys if folded(name) not in map(folded, shared) and (names_an_id(name) or not shared)
        ]
        if lost:
            other = next(other for other, keys in zip(parts, by_part, strict=True) if folded(lost[0]) not in keys)
            raise InputError(
                f"{other.findings.name} has no column {lost[0]!r}, but {part.findings.name} has. "
                "Give the files the same id columns, or name the shared ones with --id."
            )
    return {name: Coded.concat([keys[folded(name)] for keys in by_part]) for name in shared}


def _sections(parts: Sequence[LongRows]) -> Coded | None:
    if not any(part.sections for part in parts):
        return None
    return Coded.concat([part.sections or Coded.constant("", len(part.values)) for part in parts])


def _count(columns: Sequence[Coded]) -> int:
    return len(combinations(columns)[0][0]) if columns else 1


def _guessed(
    first: LongRows, columns: dict[str, Coded], dates: Coded, sections: Coded | None, files: Coded | None
) -> dict[str, Coded]:
    shape = first.layout.shape
    exact = {name: column for name, column in columns.items() if folded(name) == "uniqueid"}
    if exact and shape == "long":
        return exact
    rows = len(dates.codes)
    if shape == "long" and len(dates.labels) > 2:  # the number of a row or of an order names no series
        columns = {name: column for name, column in columns.items() if len(column.labels) < rows}
    if len(columns) == 1 and not sections and (shape != "long" or all(map(names_an_id, columns))):
        return columns
    columns = {name: column for name, column in columns.items() if column.labels[-1] != "" or names_an_id(name)}
    cells = _count([*columns.values(), dates])
    if sections and _count([*columns.values(), sections, dates]) == rows > cells:
        columns = {SECTION_KEY: sections, **columns}
        cells = rows
    elif files and not columns and _count([files, dates]) == rows >= 1.5 * cells:
        return {"file": files}
    chosen = _without_spare_columns(columns, dates, cells == rows, keep_one=shape == "periods")
    series = _count(list(chosen.values()))
    # Transactions can be summed by product, by customer or by both, and an order number makes each row a series.
    several_ways = len(chosen) > 1 and (cells < 0.99 * rows or series * len(dates.labels) > 4 * rows)
    if shape == "long" and (several_ways or (series > rows / 1.5 and len(dates.labels) > 3)):
        raise InputError(
            f"{first.findings.name}: it is not clear which columns name the series. Candidates: "
            f"{listed(list(columns), 30)}. Choose with --id, once for each column."
        )
    return chosen


def _without_spare_columns(columns: dict[str, Coded], dates: Coded, distinct: bool, keep_one: bool) -> dict[str, Coded]:
    """Drop descriptions, groups and flags: the columns that the others imply, or that no row needs to stand apart."""

    def likeness(name: str) -> tuple[bool, int, float]:
        labels = columns[name].labels
        coded = words_of(name)[-1:] in (("id",), ("code",), ("sku",))
        return (
            labels[0] != "",
            names_an_id(name) + coded + (name.lower() == "id"),
            -float(np.mean(labels.str.len_chars().to_numpy())),
        )

    chosen = dict(columns)
    for name in sorted(columns, key=lambda name: (*likeness(name), -list(columns).index(name))):
        others = [column for other, column in chosen.items() if other != name]
        if not others and (keep_one or names_an_id(name) or len(columns) == len(chosen[name].labels) == 1):
            continue
        implied = _count(others) == _count(list(chosen.values()))
        flag = distinct and not names_an_id(name) and not keep_one and _count([*others, dates]) == len(dates.codes)
        if implied or flag:
            del chosen[name]
    return chosen


def _joined(columns: dict[str, Coded]) -> Keys:
    labels, codes = combinations(list(columns.values()))
    table = pl.DataFrame({f"key {at}": column for at, column in enumerate(labels)})
    # A tip has a shop, but no product.
    products = [at for at, name in enumerate(columns) if not _PRODUCT_WORDS.isdisjoint(words_of(name))]
    nameless = table.select(pl.all_horizontal(pl.nth(products or range(len(columns))) == "")).to_series()
    ids = table.select(joined_id(table.columns)).to_series()
    named = [column.alias(name) for name, column in zip(columns, labels, strict=True) if name != "unique_id"]
    if len(columns) == 1 and (
        folded(name := next(iter(columns))) == "uniqueid" or name == COLUMN_KEY or is_nameless(name)
    ):
        named = []
    coded = Coded(ids, codes)
    return Keys(coded.relabel(ids), pl.DataFrame([ids, *named]).sort("unique_id"), list(columns), coded.where(nameless))
