"""Numbers as people write them. The decimal mark is decided once, over the whole column."""

# ruff: noqa: RUF001

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import polars as pl

from lpf_core.errors import InputError
from lpf_core.ingest.cell_text import EXACT, clean, cleaned
from lpf_core.ingest.coded import Coded
from lpf_core.ingest.date_forms import month_named
from lpf_core.ingest.date_text import period_of
from lpf_core.ingest.vocabulary import MISSING
from lpf_core.numeric.arrays import Bools, Floats, Ints

Mark = Literal["point", "comma"]
_LETTER = r"(?:[^\W\d_]|[\u0900-\u0e7f])"  # with the vowel signs of Indic scripts and Thai
_SIGN = rf"{_LETTER}{{0,3}}[$¢-¥֏؋৲৳૱௹฿៛₠-⃀﷼]{_LETTER}{{0,2}}"  # Unicode's currency signs, also as in R$ and $U
_MEASURE = r"%|(?:pcs?|stk|st|ea|units?|kg|lbs?)\.?"
# These make a number of a single cell. Any other word might be a typo or the start of an id, unless a column shares it.
_UNIT = (
    rf"{_SIGN}|{_MEASURE}|"
    r"(?:usd|eur|gbp|chf|jpy|cny|inr|cad|aud|nzd|sek|nok|dkk|pln|czk|huf|brl|mxn|zar|kr|zł|kč|ft|fr|rs)\.?"
)
_WORD = rf"{_LETTER}{{1,7}}(?:[./']{_LETTER}{{1,2}})?/?\.?"  # Rp, lei, S/., Bs.F
_WORDED = re.compile(rf"[(+-]*(?:({_WORD}) ?-?\d[\d.,'’ ]*-?|\d[\d.,'’ ]*?(?:[.,]-)? ?({_WORD}))\)?")
# To leave these out after a number would change its size.
_MULTIPLE = (
    r"\d ?(?:k|m|mm|mn|b|bn|mi[lo]?|ml[nd]|mrd|tsd|t[iy]s|lakhs?|cr|rb|jt|тыс|млн|млрд|[千万萬億亿만천억].?)\.?\)?$"
)
_DOLLARS = ("$", "£", "usd", "gbp", "¥", "₹")  # currencies whose users write a decimal point
_NEAR_A_THOUSAND = 100  # from here on, a whole number is nearer in size to 1,234 than to 1.234
_FLAG = r"(?: [bdeprsu]{1,2}| ?\([per]\)| ?\[[per]\]|\*+)$"  # provisional, estimated or revised
_DASHES = "[−–—‒]"
_LOOSE = re.compile(
    rf"['(+-]*\s*(?:{_UNIT})?[\s(+-]*(?:[.,]?\d[\d.,'’ ]*(?:e[+-]?\d+)?|-)[\s)]*(?:{_UNIT})?[\s)-]*(?:{_FLAG})?"
)


def _form(decimal: str, thousands: str) -> str:
    groups = "|".join(rf"[1-9][0-9]{{0,2}}(?:{mark}[0-9]{{3}})+" for mark in (thousands, " ", "['’]"))
    lakhs = rf"[1-9][0-9]?(?:{thousands}[0-9]{{2}})+{thousands}[0-9]{{3}}" if thousands == "," else "[0-9]"
    return rf"^(?:(?:[0-9]+|{groups}|{lakhs})(?:{decimal}[0-9]*)?|{decimal}[0-9]+)(?:e[+-]?[0-9]+)?$"


_FORMS = {"point": _form(r"\.", ","), "comma": _form(",", r"\.")}
_BLOCK = 500_000
_TWO_WAYS = r"^[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}$"


@dataclass(frozen=True)
class Cells:
    """What each cell of a column is, before the decimal mark is known."""

    raw: pl.Series
    blank: Bools
    number: Bools
    unreadable: Bools  # the cells that are none of the three say "missing"
    point: Floats  # the value under each decimal mark, or NaN
    comma: Floats  # the same array, where the file stores numbers as such
    units: pl.DataFrame  # `cell` and `unit`, for the cells that have one


@dataclass(frozen=True)
class NumberHints:
    """What the user and the rest of the file say about the decimal mark."""

    decimal: Mark | None
    separator: str | None
    elsewhere: Callable[[], Mark | None]  # the mark that the table's other columns show


def looks_like_number(text: str) -> bool:
    return bool(_LOOSE.fullmatch(re.sub(_DASHES, "-", text.lower()))) and text != "-"


def word_beside(text: str) -> str | None:
    """The `rp` of `Rp 900`: a short word before or after a number, which may be a currency."""
    match = _WORDED.fullmatch(re.sub(_DASHES, "-", text.lower()))
    return (match[1] or match[2]).rstrip(".") if match and not period_of(text) else None


def is_missing(text: str) -> bool:
    return re.sub(_DASHES, "-", text.lower()).replace("…", "...") in MISSING


def cells_of(column: pl.Series) -> Cells:
    count = len(column)
    no_units = pl.DataFrame(schema={"cell": pl.Int64, "unit": pl.String})
    if column.dtype.is_numeric() or column.dtype in (pl.Boolean, pl.Null):
        values = column.cast(pl.Float64).to_numpy()
        blank = np.isnan(values)
        return Cells(column, blank, ~blank, np.zeros(count, dtype=np.bool_), values, values, no_units)
    text = column.cast(pl.String)
    point = np.empty(count)
    comma = np.empty(count)
    blank = text.is_null().to_numpy(writable=True)
    missing = blank.copy()
    units = [no_units]
    for start in range(0, count, _BLOCK):
        block = text.slice(start, _BLOCK)
        here = slice(start, start + _BLOCK)
        point[here], comma[here] = _plain_values(block)
        odd = np.flatnonzero(np.isnan(point[here]) & np.isnan(comma[here]) & ~blank[here])
        if len(odd):
            spellings = Coded.of(block.gather(odd))
            parts = _parts(spellings.labels)[spellings.codes]
            cells = start + odd
            for name, array in (("point", point), ("comma", comma), ("blank", blank), ("missing", missing)):
                array[cells] = parts[name].to_numpy()
            units.append(pl.DataFrame({"cell": cells, "unit": parts["unit"]}).drop_nulls())
    number = ~(np.isnan(point) & np.isnan(comma))
    found = pl.concat(units)
    found = found.filter(number[found["cell"].to_numpy()])
    stray = _stray_words(found, number, point)
    point[stray] = np.nan
    comma[stray] = np.nan
    number[stray] = False
    return Cells(text, blank, number, ~number & ~missing, point, comma, found)


def _stray_words(units: pl.DataFrame, number: Bools, values: Floats) -> Ints:
    """The cells whose word is neither a known unit nor the one that most of the numbers have."""
    words = units.filter(~pl.col("unit").str.contains(f"^(?:{_UNIT})$")).with_columns(
        pl.col("unit").str.strip_chars_end(".")
    )
    if words.height:
        usual, count = words["unit"].value_counts().sort("count", "unit").row(-1)
        # A zero is often written bare, but one word among zeros is no habit.
        rivals = number if count == 1 else number & (values != 0)
        if 2 * count > rivals.sum() and not month_named(usual):
            words = words.filter(pl.col("unit") != usual)
    return words["cell"].to_numpy()


def _plain_values(text: pl.Series) -> tuple[Floats, Floats]:
    """The short way, for numbers as a program writes them, under either mark. NaN leaves a cell to `_parts`."""
    dots, commas = (text.str.contains(mark, literal=True).fill_null(False).to_numpy() for mark in ".,")
    values = (
        (text.str.replace(",", ".", literal=True) if commas.any() else text).cast(pl.Float64, strict=False).to_numpy()
    )
    plain = np.isfinite(values) & ~text.str.contains(_TWO_WAYS).fill_null(False).to_numpy()
    return np.where(plain & ~commas, values, np.nan), np.where(plain & ~dots, values, np.nan)


def _parts(distinct: pl.Series) -> pl.DataFrame:
    text = cleaned(distinct).str.normalize("NFKC").str.to_lowercase().str.replace_all(_DASHES, "-")
    frame = pl.DataFrame({"raw": distinct, "text": text})
    bare = pl.col("text").str.replace(_FLAG, "").str.strip_prefix("'")
    unit = f"{_SIGN}|%|{_WORD}"
    signed = bare.str.replace(rf"^([(+-]? ?)(?:{unit})|(?:{unit})([ )-]*)$", "$1$2").str.strip_chars()
    frame = frame.with_columns(
        unit=bare.str.extract(rf"^[(+-]? ?({unit})").fill_null(bare.str.extract(rf"({unit})[ )-]*$")),
        # The dash of `900,-` stands for no cents, not for a minus.
        signed=pl.when(~bare.str.contains(_MULTIPLE)).then(signed.str.replace(r"(\d)[.,]--?$", "$1")),
    )
    signed = pl.col("signed")
    negative = signed.str.contains(r"^\(.*\)$|^-|-$")
    digits = signed.str.replace(r"^\((.*)\)$|^[+-](.*)$|^(.*)-$", "$1$2$3").str.strip_chars()
    padded = pl.col("raw").str.contains("-  +$")  # how a spreadsheet's accounting format shows zero
    accounting_zero = (pl.col("unit").is_not_null() | padded) & signed.str.contains(r"^- ?\?*$")
    frame = frame.with_columns(
        digits=pl.when(accounting_zero).then(pl.lit("0")).otherwise(digits), negative=negative & ~accounting_zero
    )

    def under(mark: Mark) -> pl.Expr:
        plain = pl.col("digits").str.replace_all("[ '’,]" if mark == "point" else "[ '’.]", "").str.replace(",", ".")
        size = pl.when(pl.col("digits").str.contains(_FORMS[mark])).then(plain.cast(pl.Float64, strict=False))
        exact = pl.when(pl.col("raw").str.starts_with(EXACT)).then(pl.col("text").cast(pl.Float64, strict=False))
        return pl.coalesce(exact, pl.when("negative").then(0.0 - size).otherwise(size))

    missing = pl.col("text").is_in(MISSING) | pl.col("text").str.contains("^: [a-z]+$")
    return frame.select("unit", point=under("point"), comma=under("comma"), blank=pl.col("text") == "", missing=missing)


def _shown_mark(cells: Cells) -> Mark | None:
    """The decimal mark, if some cells can be read only with it and none only with the other."""
    point = ~np.isnan(cells.point)
    comma = ~np.isnan(cells.comma)
    only_point = (point & ~comma).any()
    only_comma = (comma & ~point).any()
    if only_point == only_comma:
        return None
    return "point" if only_point else "comma"


def common_mark(columns: Iterable[pl.Series]) -> Mark | None:
    """The decimal mark that the columns of numbers among these show, if they agree."""
    texts = (cells_of(column) for column in columns if column.dtype == pl.String)
    marks = {_shown_mark(cells) for cells in texts if cells.number.sum() > 10 * cells.unreadable.sum()} - {None}
    return marks.pop() if len(marks) == 1 else None


def read_numbers(
    cells: Cells, used: Bools, hints: NumberHints, place: Callable[[int], str]
) -> tuple[Floats, str | None]:
    """The values, NaN where missing, and their spelling in words. Only the `used` cells count."""
    if (bad := cells.unreadable & used).any():
        index = int(bad.argmax())
        raise InputError(
            f"{place(index)}: {clean(cells.raw[index])[:60]!r} is not a number. Correct it or leave it empty."
        )
    point = cells.point
    comma = cells.comma
    if point is comma:
        return point, None
    mark = decimal_mark(cells, used, hints, place)
    if (against := used & cells.number & np.isnan(comma if mark == "comma" else point)).any():
        index = int(against.argmax())
        why = "--decimal asks for" if hints.decimal else "other values have"
        raise InputError(
            f"{place(index)}: {clean(cells.raw[index])!r} is not a number with a decimal {mark}, which {why}. "
            "Write all values with one decimal mark."
        )
    words = [f"decimal {mark}" if mark else "", *_units(cells, used, place)]
    if (worded := used & ~cells.number & ~cells.blank).any():
        spellings = ", ".join(repr(text) for text in cleaned(cells.raw.filter(worded).unique()).unique().sort().head(5))
        words.append(f"{worded.sum():,} read as missing ({spellings})")
    return comma if mark == "comma" else point, "; ".join(filter(None, words)) or None


def decimal_mark(cells: Cells, used: Bools, hints: NumberHints, place: Callable[[int], str]) -> Mark | None:
    """The decimal mark of the `used` cells; None where it makes no difference."""
    if hints.decimal:
        return hints.decimal
    only_point = (used & np.isnan(cells.comma) & cells.number).sum()
    only_comma = (used & np.isnan(cells.point) & cells.number).sum()
    if only_point or only_comma:
        return "point" if only_point >= only_comma else "comma"
    doubtful = used & ((cells.point < cells.comma) | (cells.point > cells.comma))
    if not doubtful.any():
        return None
    return hints.elsewhere() or _likely_mark(cells, used, doubtful, hints.separator, place)


def _likely_mark(
    cells: Cells, used: Bools, doubtful: Bools, separator: str | None, place: Callable[[int], str]
) -> Mark:
    """For a column in which every mark could be either, as in 1.234."""
    sizes = np.abs(cells.point[doubtful]), np.abs(cells.comma[doubtful])
    dots = sizes[0] < sizes[1]
    typed = cells.raw.filter(used).str.starts_with(EXACT).any()
    whole = np.abs(cells.point[used & ~doubtful & cells.number & (not typed)])
    small = whole[whole < 1000]
    # Decimals that keep a last zero would also be written after a whole number: 987.000 or 0.000 beside 1.230.
    grouped = len(small) > 0 and (np.maximum(*sizes) % 10 == 0).any()
    units = cells.units["unit"]
    dollars = units.is_in(_DOLLARS).any()
    if not dots.any() and (separator == "," or (grouped and small.any()) or dollars):
        return "point"
    if dots.all() and grouped:
        sizes_fit = len(small) == len(whole) and not 0 < small.max() < _NEAR_A_THOUSAND
        if separator == ";" or (sizes_fit and not dollars):
            return "comma"
    # Few currencies have three decimals.
    money = not dollars and not units.str.contains(f"^(?:{_MEASURE})$").all()
    if dots.all() and not len(small) and not money and separator != ";":
        return "point"
    index = int(doubtful.argmax())
    point = cells.point[index]
    comma = cells.comma[index]
    raise InputError(
        f"{place(index)}: the number {clean(cells.raw[index])!r} is ambiguous, and no other settles it. "
        f"Give --decimal point for {point:g} or --decimal comma for {comma:g}."
    )


def _units(cells: Cells, used: Bools, place: Callable[[int], str]) -> list[str]:
    at = cells.units["cell"].to_numpy()
    units = cells.units.filter(used[at] & cells.number[at])
    firsts = units.filter(pl.col("unit").str.strip_chars_end("s.").is_first_distinct()).rows()
    if len(firsts) > 1:
        (_, usual), (cell, other) = firsts[:2]
        raise InputError(
            f"{place(cell)}: this value is in {other}, but others are in {usual}. Convert them to one unit."
        )
    return [f"{unit} left out" for _, unit in firsts]
