"""Columns that a setting names, beside id, date and value: whether there was stock, the drivers, and labels."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import polars as pl

from lpf_core.errors import InputError
from lpf_core.ingest.cell_text import cleaned
from lpf_core.ingest.coded import Coded, as_text
from lpf_core.ingest.extra_columns import ExtraColumns, driver_column
from lpf_core.ingest.numbers import NumberHints, cells_of, read_numbers
from lpf_core.ingest.vocabulary import MISSING, TRUTHS, plain_words, truth_values
from lpf_core.numeric.arrays import Bools, Floats
from warehouse.readers.body import Body
from warehouse.readers.options import ReadOptions
from warehouse.readers.table import Table


def without_stock(table: Table, wanted: str, options: ReadOptions) -> tuple[Table, str]:
    """The table with the column hidden from the guessing, and the column's name. It can still be loaded."""
    name = table.column(wanted, "--in-stock")
    if name in map(table.find, (*options.id, *options.time, *options.value)):
        raise InputError(f"The column {name!r} is named by --in-stock and by --id, --time or --value. Name it once.")
    return replace(table, sample=table.sample.drop(name)), name


def without_extras(table: Table, extras: ExtraColumns, options: ReadOptions) -> tuple[Table, dict[str, str]]:
    """The same for the drivers and labels, and each one's heading. A label may be one of the id columns too."""
    headings = {name: table.column(name, f"--{setting}") for name, setting in extras.settings.items()}
    for name, heading in headings.items():
        ids = options.id if name in extras.drivers else ()
        if heading in map(table.find, (*options.time, *options.value, *ids)):
            raise InputError(
                f"The column {heading!r} is named by --{extras.settings[name].split()[0]} and by --id, --time or "
                "--value. Name it once."
            )
    # Without --id, a label may be what tells the series apart.
    hidden = {heading for name, heading in headings.items() if name in extras.drivers or options.id}
    return replace(table, sample=table.sample.drop(hidden - set(map(table.find, options.id)))), headings


def driver_cells(column: pl.Series, rows: Bools, hints: NumberHints, place: Callable[[int], str]) -> pl.Series:
    """A driver as numbers, if most of its cells are numbers or all are truth values, and else as categories.

    A percentage is a share here. Only these `rows` must be readable.
    """
    if column.dtype != pl.String:
        return driver_column(column.cast(pl.String) if column.dtype.is_temporal() else column)
    coded = Coded.of(column)
    texts = cleaned(coded.labels)
    words = plain_words(texts)
    used = np.bincount(coded.codes[rows], minlength=len(texts))
    truths = truth_values(texts)
    given = ~words.is_in(MISSING).to_numpy() * used
    if not (given * truths.is_null().to_numpy()).any():
        # Where only the periods of a promotion are marked, an empty cell says no.
        return (
            (truths if (truths.filter(given > 0) == 0).any() or not given.any() else truths.fill_null(0.0))
            .gather(coded.codes)
            .alias(column.name)
        )
    cells = cells_of(coded.labels)
    if (given * cells.number).sum() <= given.sum() / 2:
        return driver_column(texts.gather(coded.codes).alias(column.name))
    values, _ = read_numbers(cells, used > 0, hints, lambda label: place(int(np.argmax((coded.codes == label) & rows))))
    values = np.where(texts.str.ends_with("%").to_numpy(), values / 100, values)
    return pl.Series(column.name, values[coded.codes], nan_to_null=True)


def truth_cells(texts: pl.Series, place: Callable[[int], str]) -> pl.Series:
    """1 for true and 0 for false."""
    truths = truth_values(texts)
    for at in truths.is_null().arg_true().head(1):
        raise InputError(f"{place(at)}: {texts[at][:60]!r} is neither. Compare it with a text in single quotes.")
    return truths


def stock_shares(body: Body, rows: Bools) -> Floats | None:
    """Each row's share with stock, NaN where it is not given. Only these `rows` must be readable."""
    if body.stock is None:
        return None
    cells = Coded.of(as_text(body.stock))
    texts = cleaned(cells.labels)
    words = plain_words(texts)
    # A share has no thousands, so either mark is decimal.
    number = words.str.strip_suffix("%").str.strip_chars().str.replace(",", ".").cast(pl.Float64, strict=False)
    number = (number / 100).zip_with(words.str.ends_with("%"), number)
    shares = words.replace_strict(TRUTHS, default=None, return_dtype=pl.Float64).fill_null(number)
    if (bad := cells.where(~shares.is_between(0, 1).fill_null(False) & ~words.is_in(MISSING)) & rows).any():
        row = int(bad.argmax())
        raise InputError(
            f"{body.place(row)}, column {body.stock.name!r}: {texts[int(cells.codes[row])][:60]!r} does not say "
            "whether there was stock. Write true or false, or a share from 0 to 1 such as 50%, or leave it empty."
        )
    return np.asarray(shares.to_numpy()[cells.codes], dtype=np.float64)
