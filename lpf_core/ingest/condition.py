"""`where`: an SQL condition on rows whose cells may all be text.

Each comparison reads its columns as what they are compared with: text, numbers, dates or truth values.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import polars as pl

from lpf_core.errors import InputError, unknown_name
from lpf_core.ingest.cell_text import folded
from lpf_core.numeric.arrays import Bools

Kind = Literal["text", "text or null", "number", "day", "time", "truth", "any"]
ReadColumn = Callable[[str, Kind], pl.Series]  # a heading's cells as that kind; for "any", as what they seem to be

_QUOTED = r"""'(?:[^']|'')*'|"(?:[^"]|"")*"|`[^`]*`|\[[^\]]*\]"""
_TOKEN = re.compile(rf"{_QUOTED}|(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?(?!\w)|\w+|<>|[!<>=]=|::|\|\||\S")
_KEYWORDS = frozenset(
    ("and", "or", "not", "in", "is", "null", "like", "ilike", "between", "true", "false", "case", "when", "then",
     "else", "end", "as", "distinct", "from", "escape")
)  # fmt: skip
_TEXT_WORDS = frozenset(
    ("like", "ilike", "~", "||", "lower", "upper", "trim", "ltrim", "rtrim", "left", "right", "substr", "substring",
     "length", "starts_with", "ends_with")
)  # fmt: skip
_DATE_FUNCTIONS = frozenset(("extract", "date_part", "strftime"))
_NULL_WORDS = frozenset(("null", "coalesce", "ifnull"))
_NEGATIONS = frozenset(("<>", "!=", "not"))
_ORDERINGS = frozenset(("<", ">", "<=", ">=", "between"))
_NUMBER = r"-?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?"
_DAY = r"'\d{4}-\d\d-\d\d'"
_TIME = r"'\d{4}-\d\d-\d\d[ T]\d\d:\d\d(:\d\d)?'"
_LOCAL_DAY = r"'\d{1,4}[./-]\d\d?[./-]\d{1,4}'"
_EXAMPLE = "Write a condition such as Status <> 'Cancelled' AND \"Order qty\" > 0."


@dataclass(frozen=True)
class _Operand:
    """One mention of a column. `texts` are those that it is compared with."""

    heading: str
    kind: Kind
    is_negated: bool
    texts: tuple[str, ...]


@dataclass(frozen=True)
class Verdict:
    """The rows that meet a condition, and warnings about it."""

    holds: Bools
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Condition:
    """A parsed condition. Its expression names each operand by its place among `operands`."""

    text: str
    expression: pl.Expr
    operands: tuple[_Operand, ...]

    @staticmethod
    def parse(text: str, headings: Sequence[str]) -> "Condition":
        tokens = _TOKEN.findall(text)
        if {"select", ";", "'", '"'} & {token.lower() for token in tokens}:
            raise _bad(text, "it has a quote that is not closed, or is more than a condition")
        operands = list[_Operand]()
        sql = [word for comparison in _comparisons(tokens) for word in _rewritten(comparison, headings, operands)]
        try:
            expression = pl.sql_expr(f"({' '.join(sql)})")
        except pl.exceptions.PolarsError:
            raise _bad(text, "it is not SQL that lpf can read") from None
        if not operands:
            raise _bad(text, "it names no column")
        return Condition(text, expression, tuple(operands))

    @property
    def headings(self) -> list[str]:
        return list(dict.fromkeys(operand.heading for operand in self.operands))

    def judge(self, read: ReadColumn) -> Verdict:
        columns = [read(operand.heading, operand.kind).alias(f"_{at}") for at, operand in enumerate(self.operands)]
        try:
            holds = pl.DataFrame(columns).with_columns(holds=self.expression)["holds"]
        except pl.exceptions.PolarsError as error:
            raise _bad(self.text, str(error).partition("\n")[0]) from None
        if holds.dtype != pl.Boolean:
            raise _bad(self.text, "it is not true or false for a row")
        # In SQL an empty cell is not even unequal to anything.
        unequal = np.zeros(len(holds), dtype=np.bool_)
        for operand, column in zip(self.operands, columns, strict=True):
            if operand.is_negated:
                unequal |= column.is_null().to_numpy()
        kept = holds.fill_null(pl.Series(unequal)).to_numpy()
        warnings = (text for each in zip(self.operands, columns, strict=True) for text in _doubts(*each, kept))
        return Verdict(kept, tuple(dict.fromkeys(warnings)))


def left_out_note(where: str, rows: int) -> str:
    return f"Left out: {rows:,} {'row that does' if rows == 1 else 'rows that do'} not meet where ({where})."


def nothing_left(where: str) -> str:
    return f"No row of the sales meets where ({where}). Check it: text is compared with its upper and lower case."


def _bad(text: str, why: str) -> InputError:
    return InputError(f"where ({text}): {why}. {_EXAMPLE}")


def _comparisons(tokens: list[str]) -> Iterator[list[str]]:
    """The tokens, cut after each AND and OR that joins two comparisons."""
    comparison = []
    in_range = False
    for token in tokens:
        word = token.lower()
        comparison.append(token)
        if word == "or" or (word == "and" and not in_range):
            yield comparison
            comparison = []
        in_range = word == "between" or (in_range and word != "and")
    yield comparison


def _rewritten(tokens: list[str], headings: Sequence[str], operands: list[_Operand]) -> Iterator[str]:
    """One comparison in the SQL of polars. Its columns are added to `operands`."""
    names = {at: _heading(tokens[at], headings) for at in range(len(tokens)) if _names_a_column(tokens, at)}
    words = {token.lower() for at, token in enumerate(tokens) if at not in names}
    strings = [token for token in tokens if token.startswith("'")]
    kind = _kind(words, strings)
    texts = tuple(text[1:-1].replace("''", "'") for text in strings)
    for at, token in enumerate(tokens):
        if at in names:
            yield f'"_{len(operands)}"'
            operands.append(_Operand(names[at], kind, bool(words & _NEGATIONS), texts))
        elif kind == "day" and re.fullmatch(_DAY, token):
            yield f"CAST({token} AS DATE)"
        elif kind == "time" and (re.fullmatch(_DAY, token) or re.fullmatch(_TIME, token)):
            time = token[1:-1].replace("T", " ")
            yield f"TIMESTAMP '{time}{'0000-00-00 00:00:00'[len(time) :]}'"
        elif kind == "number" and token in strings:
            yield token[1:-1]
        elif not _types_a_literal(tokens, at):
            yield token


def _types_a_literal(tokens: list[str], at: int) -> bool:
    return tokens[at].lower() in ("date", "timestamp") and "".join(tokens[at + 1 : at + 2]).startswith("'")


def _names_a_column(tokens: list[str], at: int) -> bool:
    token = tokens[at]
    if token[0] in '"`[':
        return len(token) > 1
    before = [word.lower() for word in tokens[max(0, at - 2) : at]]
    is_syntax = before[-1:] in (["as"], ["::"]) or before == ["extract", "("] or tokens[at + 1 : at + 2] == ["("]
    is_word = bool(re.fullmatch(r"\w+", token)) and not re.fullmatch(_NUMBER, token)
    return is_word and token.lower() not in _KEYWORDS and not is_syntax and not _types_a_literal(tokens, at)


def _heading(token: str, headings: Sequence[str]) -> str:
    name = token[1:-1].replace('""', '"') if token[0] in '"`[' else token
    for fold in (str, str.casefold, folded):
        for heading in headings:
            if fold(heading) == fold(name):
                return heading
    raise InputError(
        f"{unknown_name('column in where', name, headings)} Put text in single quotes, and a heading with spaces in "
        "double quotes."
    )


def _kind(words: set[str], strings: list[str]) -> Kind:
    """What the columns of a comparison must be, by its other words."""

    def all_are(*patterns: str) -> bool:
        return bool(strings) and all(re.fullmatch("|".join(patterns), text) for text in strings)

    text: Kind = "text or null" if words & _NULL_WORDS else "text"
    if words & _TEXT_WORDS:
        return text
    if all_are(_DAY):
        return "day"
    if all_are(_DAY, _TIME) or words & _DATE_FUNCTIONS:
        return "time"
    if words & _ORDERINGS and all_are(_LOCAL_DAY):
        raise InputError(f"where: write the date {strings[0]} with its year first, like '2026-01-31'.")
    if words & _ORDERINGS and all_are(f"'{_NUMBER}'"):
        return "number"
    if strings:
        return text
    if any(re.fullmatch(_NUMBER, word) for word in words):
        return "number"
    if words & {"true", "false"} or words <= {"not", "and", "or", "(", ")"}:
        return "truth"
    return text if words & _NULL_WORDS else "any"


def _doubts(operand: _Operand, column: pl.Series, kept: Bools) -> Iterator[str]:
    """Warnings of the two ways in which a condition quietly does other than was meant."""
    if operand.kind == "text" and operand.texts:
        cells = column.unique()
        for text in operand.texts:
            for cell in cells.filter((cells.str.to_lowercase() == text.lower()) & (cells != text)).sort().head(1):
                yield (
                    f"Warning: where has {text!r}, but the column {operand.heading!r} has {cell!r}, which is another "
                    f'text. lower("{operand.heading}") compares without case.'
                )
    if operand.kind != "text or null" and not operand.is_negated and "" not in operand.texts:
        empty = column.is_null() | (column == "") if column.dtype == pl.String else column.is_null()
        if (empty.to_numpy() & ~kept).any():
            yield (
                f"Warning: where leaves out rows in which {operand.heading!r} is empty. To keep them, add: "
                f'OR "{operand.heading}" IS NULL'
            )
