"""The items table: a series' own lead time, service level, costs and stock."""

import re
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import polars as pl

from lpf_core.errors import InputError, unknown_name
from lpf_core.settings import LEAST_SERVICE_LEVEL, MAX_LEAD_TIME, MOST_SERVICE_LEVEL

_ERRORS_SHOWN = 10
_LARGEST = 1e15


@dataclass(frozen=True)
class _Rule:
    allowed: pl.Expr  # of the column `number`
    hint: str


_NUMBER = pl.col("number")
_NOT_NEGATIVE = _Rule(_NUMBER >= 0, "Give a number of zero or more")
_POSITIVE = _Rule(_NUMBER > 0, "Give a number above zero")
_RULES = {
    "lead_time": _Rule(
        _NUMBER.is_between(1, MAX_LEAD_TIME) & (_NUMBER % 1 == 0),
        f"Give a whole number of periods from 1 to {MAX_LEAD_TIME}, the review period included",
    ),
    "service_level": _Rule(
        _NUMBER.is_between(LEAST_SERVICE_LEVEL, MOST_SERVICE_LEVEL),
        f"Give a share from {LEAST_SERVICE_LEVEL} to {MOST_SERVICE_LEVEL}, such as 0.95 or 95%",
    ),
    "unit_cost": _NOT_NEGATIVE,
    "holding_cost": _NOT_NEGATIVE,
    "backlog_cost": _NOT_NEGATIVE,
    "on_hand": _Rule(_NUMBER >= 0, "Give a number of zero or more, and put what is owed to customers in backlog"),
    "on_order": _NOT_NEGATIVE,
    "backlog": _NOT_NEGATIVE,
    "pack_size": _POSITIVE,
    "min_order": _NOT_NEGATIVE,
}
ITEM_COLUMNS = tuple(_RULES)


def check_items(items: Any, ids: pl.Series) -> pl.DataFrame | None:
    """`unique_id` and every item column, NULL where it was not given, from a polars, pandas or Arrow frame.

    A column `row` numbers the rows in messages; without one they count from 1.
    """
    if items is None:
        return None
    frame = _named(_as_polars(items))
    rows = frame["row"] if "row" in frame.columns else pl.int_range(1, frame.height + 1, eager=True)
    checked = pl.DataFrame({"row": rows, "unique_id": _as_ids(frame["unique_id"], ids)}).with_row_index("position")
    errors = [_id_errors(checked, ids)]
    for name, rule in _RULES.items():
        cells = _cells(frame[name] if name in frame.columns else pl.repeat(None, frame.height, eager=True), name)
        sound = (rule.allowed & (_NUMBER.abs() <= _LARGEST)).fill_null(False)
        wrong = checked.hstack(cells).filter(pl.col("text").is_not_null() & ~sound)
        message = pl.format(f"{name} is '{{}}'. {rule.hint}, or leave it empty.", "text")
        errors.append(wrong.select("position", "row", message=message))
        checked = checked.with_columns(cells["number"].alias(name))
    _refuse(pl.concat(errors).sort("position", maintain_order=True))
    return checked.select("unique_id", *ITEM_COLUMNS).cast({"lead_time": pl.Int64}).sort("unique_id")


def plain_heading(heading: str) -> str:
    return re.sub(r"[\s_-]+", "_", heading.strip().lower())


def _as_polars(items: Any) -> pl.DataFrame:
    if isinstance(items, pl.LazyFrame):
        return items.collect()
    if isinstance(items, pl.DataFrame):
        return items
    if hasattr(items, "iloc") and hasattr(items, "columns"):  # pandas, whose columns may mix text and numbers
        items = items.reset_index() if items.index.name == "unique_id" else items
        return pl.from_pandas(items.astype({name: "string" for name, kind in items.dtypes.items() if kind.kind == "O"}))
    if hasattr(items, "__arrow_c_stream__"):
        return pl.DataFrame(items)
    raise InputError(f"items is a {type(items).__name__}. Give a polars or pandas frame, or an Arrow table.")


def _named(frame: pl.DataFrame) -> pl.DataFrame:
    """The known columns, whose headings match in any case and spacing. One that looks like a slip is refused."""
    known = ("unique_id", "row", *ITEM_COLUMNS)
    plain = {heading: plain_heading(heading) for heading in frame.columns}
    names = [name for name in plain.values() if name in known]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"The items have two columns for {name}. Keep one.")
    lacking = [name for name in known if name not in names and name != "row"]
    for heading, name in plain.items():
        if name not in known and get_close_matches(name, lacking, cutoff=0.8):
            raise unknown_name("items column", heading, lacking)
    if "unique_id" not in names:
        raise InputError(f"The items need a column unique_id that names the series. They have: {', '.join(plain)}.")
    if not set(names) & set(ITEM_COLUMNS):
        raise InputError(f"The items say nothing about their series. Add any of: {', '.join(ITEM_COLUMNS)}.")
    return frame.select(frame[heading].alias(name) for heading, name in plain.items() if name in known)


def _as_ids(given: pl.Series, ids: pl.Series) -> pl.Series:
    """Each id as written or, if only that names a series, without its outer spaces or a spreadsheet's `.0`."""
    text = _as_text(given)
    tidied = text.str.strip_chars().str.replace(r"^(-?\d+)\.0$", "$1")
    return text.zip_with(text.is_in(ids.implode()) | ~tidied.is_in(ids.implode()), tidied)


def _as_text(column: pl.Series) -> pl.Series:
    if column.dtype.is_nested() or column.dtype in (pl.Object, pl.Binary, pl.Duration):
        raise InputError(f"The items column {column.name} holds {column.dtype}. Give plain numbers or text.")
    return (column.fill_nan(None) if column.dtype.is_float() else column).cast(pl.String)


def _cells(column: pl.Series, name: str) -> pl.DataFrame:
    """The cells as `text`, NULL where empty, and as `number`, NULL also where that is no number."""
    text = _as_text(column).str.strip_chars().replace("", None)
    number = text.cast(pl.Float64, strict=False)
    if name == "service_level":
        percent = text.str.extract(r"^(.*?)\s*%$").cast(pl.Float64, strict=False)
        number = number.fill_null((percent / 100).round(10))
    return pl.DataFrame({"text": text.str.strip_suffix(".0"), "number": number})


def _id_errors(items: pl.DataFrame, ids: pl.Series) -> pl.DataFrame:
    name = pl.col("unique_id")
    unknown = ~name.is_in(ids.implode())
    message = (
        pl.when(name.is_null() | (name == ""))
        .then(pl.lit("unique_id is empty. Name the series, or delete the row."))
        .when(unknown)
        .then(pl.format("no series is named '{}'. Correct the id, or delete the row.", name))
        .when(~name.is_first_distinct())
        .then(pl.format("'{}' is already in row {}. Keep one row for each series.", name, pl.first("row").over(name)))
    )
    return items.select("position", "row", message=message).drop_nulls("message")


def _refuse(errors: pl.DataFrame) -> None:
    if errors.height:
        lines = [f"Items row {row}: {message}" for _, row, message in errors.head(_ERRORS_SHOWN).iter_rows()]
        more = [f"And {errors.height - len(lines)} more errors."] * (errors.height > len(lines))
        raise InputError("\n".join(lines + more))
