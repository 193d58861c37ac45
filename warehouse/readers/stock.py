"""The column that says whether a series was in stock: true or false, or the share of the period."""

# ruff: noqa: RUF001

from dataclasses import replace

import numpy as np
import polars as pl

from lpf_core.errors import InputError
from lpf_core.ingest.coded import Coded, as_text
from lpf_core.ingest.date_forms import plain
from lpf_core.numeric.arrays import Bools, Floats
from warehouse.readers.body import Body
from warehouse.readers.options import ReadOptions
from warehouse.readers.table import Table, cleaned
from warehouse.readers.vocabulary import MISSING

# As Excel writes a truth value in the main European languages, then yes and no.
_TRUE = (
    "true wahr vrai verdadero vero verdadeiro waar sant sand sann tosi prawda pravda igaz doğru истина "
    "t yes y ja j oui sí sì sim kyllä tak ano igen evet da да"
)
_FALSE = (
    "false falsch faux falso onwaar falskt falsk usann epätosi fałsz nepravda hamis yanlış yanliş ложь "
    "f no n nein non não nee nej nei ei nie ne nem hayır hayir нет"
)
_TRUTHS = {plain(word): share for text, share in ((_TRUE, 1.0), (_FALSE, 0.0)) for word in text.split()}


def without_stock(table: Table, wanted: str, options: ReadOptions) -> tuple[Table, str]:
    """The table with the column hidden from the guessing, and the column's name. It can still be loaded."""
    name = table.column(wanted, "--in-stock")
    if name in map(table.find, (*options.id, *options.time, *options.value)):
        raise InputError(f"The column {name!r} is named by --in-stock and by --id, --time or --value. Name it once.")
    return replace(table, sample=table.sample.drop(name)), name


def stock_shares(body: Body, rows: Bools) -> Floats | None:
    """Each row's share with stock, NaN where it is not given. Only these `rows` must be readable."""
    if body.stock is None:
        return None
    cells = Coded.of(as_text(body.stock))
    texts = cleaned(cells.labels)
    words = texts.str.to_lowercase().str.normalize("NFKD").str.replace_all(r"\p{M}", "")
    # A share has no thousands, so either mark is decimal.
    number = words.str.strip_suffix("%").str.strip_chars().str.replace(",", ".").cast(pl.Float64, strict=False)
    number = (number / 100).zip_with(words.str.ends_with("%"), number)
    shares = words.replace_strict(_TRUTHS, default=None, return_dtype=pl.Float64).fill_null(number)
    if (bad := cells.where(~shares.is_between(0, 1).fill_null(False) & ~words.is_in(MISSING)) & rows).any():
        row = int(bad.argmax())
        raise InputError(
            f"{body.place(row)}, column {body.stock.name!r}: {texts[int(cells.codes[row])][:60]!r} does not say "
            "whether there was stock. Write true or false, or a share from 0 to 1 such as 50%, or leave it empty."
        )
    return np.asarray(shares.to_numpy()[cells.codes], dtype=np.float64)
