"""The items table: a series' own lead time, service level, costs and stock."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from lpf_core.errors import InputError
from lpf_core.ingest.side_tables import LARGEST, SideTable
from lpf_core.settings import LEAST_SERVICE_LEVEL, MAX_LEAD_TIME, MOST_SERVICE_LEVEL


@dataclass(frozen=True)
class _Rule:
    allowed: pl.Expr  # of the column `number`
    hint: str


_NUMBER = pl.col("number")
_NOT_NEGATIVE = _Rule(_NUMBER >= 0, "Give a number of zero or more")
_POSITIVE = _Rule(_NUMBER > 0, "Give a number above zero")
_SHARE = _Rule(
    _NUMBER.is_between(LEAST_SERVICE_LEVEL, MOST_SERVICE_LEVEL),
    f"Give a share from {LEAST_SERVICE_LEVEL} to {MOST_SERVICE_LEVEL}, such as 0.95 or 95%",
)
_TARGETS = ("service_level", "fill_rate", "shortage_cost")
_RULES = {
    "lead_time": _Rule(
        _NUMBER.is_between(1, MAX_LEAD_TIME) & (_NUMBER % 1 == 0),
        f"Give a whole number of periods from 1 to {MAX_LEAD_TIME}, the review period included",
    ),
    "service_level": _SHARE,
    "fill_rate": _SHARE,
    "shortage_cost": _NOT_NEGATIVE,
    "review_period": _Rule(_NUMBER.is_between(1, MAX_LEAD_TIME) & (_NUMBER % 1 == 0), "Give a whole number of periods"),
    "lead_time_deviation": _Rule(_NUMBER.is_between(0, MAX_LEAD_TIME / 10), "Give a standard deviation in periods"),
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
    """`unique_id`, `row` and every item column, NULL where it was not given, from a polars, pandas or Arrow frame.

    A column `row` numbers the rows in messages; without one they count from 1.
    """
    if items is None:
        return None
    table = SideTable.of(items, "items", ("unique_id",), ITEM_COLUMNS)
    if table.frame.width == 1:
        raise InputError(f"The items say nothing about their series. Add any of: {', '.join(ITEM_COLUMNS)}.")
    checked = pl.DataFrame({"row": table.rows, "unique_id": table.labels("unique_id", ids)}).with_row_index("position")
    errors = [_id_errors(checked, ids)]
    for name, rule in _RULES.items():
        cells = _cells(table.text(name), name)
        sound = (rule.allowed & (_NUMBER.abs() <= LARGEST)).fill_null(False)
        wrong = checked.hstack(cells).filter(pl.col("text").is_not_null() & ~sound)
        message = pl.format(f"{name} is '{{}}'. {rule.hint}, or leave it empty.", "text")
        errors.append(wrong.select("position", "row", message=message))
        checked = checked.with_columns(cells["number"].alias(name))
    several = checked.filter(pl.sum_horizontal(pl.col(_TARGETS).is_not_null()) > 1)
    errors.append(
        several.select("position", "row", message=pl.lit(f"it has two targets. Keep one of {', '.join(_TARGETS)}."))
    )
    found = pl.concat(errors).sort("position", maintain_order=True)
    table.refuse_at(found["position"].to_list(), found["message"].to_list())
    return checked.select("unique_id", *ITEM_COLUMNS, "row").cast({"lead_time": pl.Int64}).sort("unique_id")


def _cells(column: pl.Series, name: str) -> pl.DataFrame:
    """The cells as `text`, NULL where empty, and as `number`, NULL also where that is no number."""
    text = column.str.strip_chars().replace("", None)
    number = text.cast(pl.Float64, strict=False)
    if _RULES[name] is _SHARE:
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
