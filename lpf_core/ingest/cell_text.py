"""The text of cells and headings, without what only their file or their typing added."""

import re
import unicodedata

import polars as pl

from lpf_core.ingest.coded import as_text

# Put before a workbook's true numbers, whose decimal point is beyond doubt. Cleaning a label takes it out.
EXACT = "\u2063"
ERROR_CELL = r"(?i)^(#(n/?[abdv]|[a-z/0]+[!?])|err:\d+|#+)$"  # as spreadsheets show a failed formula
_INVISIBLE = "\x1b\\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b\u200e\u200f\u202a-\u202e\u2063\ufeff]"
_SPACE = "[\t-\r\x85\xa0\u2007\u2009\u202f]+"
_EXCEL_TEXT = '^="([^"]*)"$'


def folded(name: str) -> str:
    return re.sub(r'[\s_."-]+', "", name.casefold())


def clean(text: str) -> str:
    """A cell without stray spaces and invisible signs, and with its accents composed."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", re.sub(_SPACE, " ", re.sub(_INVISIBLE, "", text)))
    return re.sub(_EXCEL_TEXT, r"\1", text.strip()) if "=" in text else text.strip()


def cleaned(column: pl.Series) -> pl.Series:
    """`clean` for a whole column; an empty cell becomes the empty text."""
    text = as_text(column).fill_null("")
    if text.str.contains("[^ -~]").any():
        text = text.str.replace_all(_INVISIBLE, "").str.replace_all(_SPACE, " ").str.normalize("NFC")
    return text.str.strip_chars().str.replace(_EXCEL_TEXT, "$1")


def is_nameless(name: str) -> bool:
    return bool(re.fullmatch(r"column \d+|Unnamed: \d+|__index_level_\d+__", name))
