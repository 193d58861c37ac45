"""What kind of driver a column is, by the words of its name and by its values."""

import re
from typing import Literal

import polars as pl

from lpf_core.ingest.vocabulary import PRICE, price_words

DriverKind = Literal["price", "rival_price", "share", "number", "category"]
PRICES: tuple[DriverKind, ...] = ("price", "rival_price")

_OF_ANOTHER = re.compile(
    r"\b(rivals?|comp|cross|others?|(compet|substitut|konkurr|wettbewerb|mitbewerb|concurr|concorr)\w*)\b"
)
# Beside one of these words, the column holds by how much a price differs.
_DIFFERENCE = re.compile(
    r"\b(discounts?|disc|cuts?|off|reductions?|markdowns?|rebates?|savings?|drops?|decreases?|increases?|rises?"
    r"|changes?|diff|differences?|delta|gap|depth|rabatt?|nachlass|senkung|reduzierung|anderung|differenz"
    r"|remise|baisse|descuento|rebaja|desconto|sconto|korting|verlaging)\b"
)
_REDUCED_PRICE = re.compile(rf"\b(discount|markdown) {PRICE}\b|\b{PRICE} (after|with|incl|net|before|nach|apres)\b")


def driver_kind(values: pl.Series) -> DriverKind:
    if values.dtype == pl.String:
        return "category"
    known = values.drop_nulls()
    named = kind_by_name(values.name)
    # An amount that is mostly zero or below is no price, whatever it is called.
    if named in PRICES and 2 * (known > 0).sum() > len(known) and not known.is_in([0.0, 1.0]).all():
        return named
    return "share" if known.is_between(0, 1).all() else "number"


def kind_by_name(name: str) -> DriverKind:
    """The kind of price that a name stands for, or else `number`."""
    words = price_words(name)
    text = " ".join(words)
    if PRICE not in words or (_DIFFERENCE.search(text) and not _REDUCED_PRICE.search(text)):
        return "number"
    return "rival_price" if _OF_ANOTHER.search(text) else "price"
