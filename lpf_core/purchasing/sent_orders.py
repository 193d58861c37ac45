"""The orders that a planner has marked as sent. A line counts as open until a file shows it or its date has passed."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from math import inf, isclose
from typing import NamedTuple

import polars as pl

from lpf_core.judgement.edits import EditStatus, Period, SentLine, SentOrder, as_periods, figure
from lpf_core.purchasing.as_of import AsOf
from lpf_core.tables import RESULT_TABLES

_DAYS_APART = 7  # from the date that was asked for, within which a line of another quantity is still the same order
_LATER = "It was sent after the day of this run's count, and counts as on order. Give the day of the count in as_of."

Shown = Collection[tuple[int, str]]  # the edit and the item of each line that the files of an earlier run had


class _Arrival(NamedTuple):
    """A line of the arrivals. Its dates are moments, or None where it has none."""

    quantity: float
    due: int | None
    ordered: int | None


@dataclass
class _Sent:
    """A line that was sent, and what the files say of it."""

    order: SentOrder
    line: SentLine
    ordered: int
    due: int
    open_before: list[tuple[float, int | None]]
    is_shown: bool
    doubt: str | None = None


def sent_order_rows(
    orders: Sequence[SentOrder], open_orders: pl.DataFrame | None, stock: pl.DataFrame, as_of: AsOf, shown: Shown
) -> tuple[pl.DataFrame, list[EditStatus]]:
    """The table `sent_orders`, and what becomes of each edit."""
    statuses = []
    by_item = defaultdict[str, list[_Sent]](list)
    for order in orders:
        ordered = as_of.moment_of_period(order.order_date)
        if lines := _lines_to_come(order, ordered, as_of, shown):
            is_later = ordered > as_of.moment
            statuses.append(EditStatus(order.edit_id, "applied", _LATER if is_later else None, None, is_later))
            for each in lines:
                by_item[each.line.unique_id].append(each)
        else:
            statuses.append(EditStatus(order.edit_id, "past", "Its date of delivery has passed."))
    arrivals = defaultdict[str, list[_Arrival]](list)
    if open_orders is not None:
        rows = open_orders.filter(pl.col("unique_id").is_in(list(by_item)))
        dates = (_moments(rows[name].to_list(), as_of) for name in ("ds", "order_date"))
        for unique_id, *arrival in zip(rows["unique_id"], rows["quantity"], *dates, strict=True):
            arrivals[unique_id].append(_Arrival(*arrival))
    undated = undated_quantities(stock, open_orders, list(by_item))
    for unique_id, lines in by_item.items():
        _match(lines, arrivals[unique_id], undated.get(unique_id, 0.0), as_of)
    sent = [each for lines in by_item.values() for each in lines]
    statuses += [
        EditStatus(each.order.edit_id, "applied", each.doubt, each.line.unique_id, needs_attention=True)
        for each in sent
        if each.doubt
    ]
    return _rows(sent, as_of), statuses


def undated_quantities(stock: pl.DataFrame, open_orders: pl.DataFrame | None, ids: Sequence[str]) -> dict[str, float]:
    """What the `on_order` of some items has beyond their arrivals."""
    rows = stock.filter(pl.col("unique_id").is_in(ids)).select("unique_id", quantity=pl.col("on_order").fill_null(0))
    if open_orders is not None:
        dated = open_orders.filter(pl.col("unique_id").is_in(ids)).select("unique_id", -pl.col("quantity"))
        rows = pl.concat([rows, dated])
    return dict(rows.group_by("unique_id").agg(pl.sum("quantity").round(6).clip(0)).rows())


def _lines_to_come(order: SentOrder, ordered: int, as_of: AsOf, shown: Shown) -> list[_Sent]:
    found = []
    for line, due in zip(order.lines, _moments([each.delivery_date for each in order.lines], as_of), strict=True):
        if due is not None and due >= as_of.moment:
            dates = _moments([ds for _, ds in line.open_before], as_of)
            before = [(quantity, moment) for (quantity, _), moment in zip(line.open_before, dates, strict=True)]
            found.append(_Sent(order, line, ordered, due, before, (order.edit_id, line.unique_id) in shown))
    return found


def _match(lines: list[_Sent], arrivals: list[_Arrival], undated: float, as_of: AsOf) -> None:
    """Pair an item's sent lines with its arrivals, the most alike first, and then with its `on_order`."""
    new = [_new_arrivals(sent, arrivals, as_of) for sent in lines]
    near = _DAYS_APART * as_of.day if as_of.calendar.kind != "number" else 1
    pairs = []
    for place, sent in enumerate(lines):
        for index in new[place]:
            arrival = arrivals[index]
            differs = not isclose(arrival.quantity, sent.line.quantity)
            apart = inf if arrival.due is None else abs(arrival.due - sent.due)
            is_older = arrival.ordered is not None and arrival.ordered <= sent.ordered - near
            if not is_older and (not differs or apart <= near or arrival.ordered == sent.ordered):
                pairs.append((differs, apart, place, index))
    paired = dict[int, int]()
    for differs, _, place, index in sorted(pairs):
        if place not in paired and index not in paired.values():
            paired[place] = index
            sent = lines[place]
            if differs and not sent.is_shown:
                sent.doubt = (
                    f"The arrivals have {figure(arrivals[index].quantity)} of {sent.line.unique_id!r}, where "
                    f"{figure(sent.line.quantity)} were sent. They are taken for the same order, and the arrivals hold."
                )
            sent.is_shown = True
    left = undated - sum(
        sent.line.quantity for place, sent in enumerate(lines) if sent.is_shown and place not in paired
    )
    for place, sent in enumerate(lines):
        if sent.is_shown:
            continue
        if left >= sent.line.quantity and not isclose(undated, sent.line.undated_before):
            sent.is_shown = True
            left -= sent.line.quantity
        elif others := [index for index in new[place] if index not in paired.values()]:
            sent.doubt = (
                f"The arrivals have a new line of {figure(arrivals[others[0]].quantity)} for {sent.line.unique_id!r}, "
                f"unlike the {figure(sent.line.quantity)} that were sent. Both count. If they are one order, undo "
                "the edit."
            )


def _new_arrivals(sent: _Sent, arrivals: list[_Arrival], as_of: AsOf) -> list[int]:
    """The arrivals that were not open before the line was sent. An open one may since have a new date or quantity."""
    left = list(range(len(arrivals)))
    before = list(sent.open_before)
    for needs_quantity, needs_date in ((True, True), (False, True), (True, False)):
        for quantity, due in list(before):
            may_have_come = due is None or due < as_of.moment
            if not needs_date and may_have_come and isclose(quantity, sent.line.quantity):
                continue
            alike = [index for index in left if not needs_quantity or isclose(arrivals[index].quantity, quantity)]
            if alike := [index for index in alike if not needs_date or arrivals[index].due == due]:
                left.remove(alike[0])
                before.remove((quantity, due))
    return left


def _moments(values: Sequence[Period | None], as_of: AsOf) -> list[int | None]:
    if not values:
        return []
    known = iter(as_of.moments_of(as_periods(values, as_of.calendar).drop_nulls()).tolist())
    return [None if value is None else next(known) for value in values]


def _rows(sent: Sequence[_Sent], as_of: AsOf) -> pl.DataFrame:
    costs = pl.Series([each.line.unit_cost for each in sent], dtype=pl.Float64)
    quantities = pl.Series([each.line.quantity for each in sent], dtype=pl.Float64)
    columns = {
        "edit_id": [each.order.edit_id for each in sent],
        "unique_id": [each.line.unique_id for each in sent],
        "supplier": [each.order.supplier for each in sent],
        "order_date": as_periods((each.order.order_date for each in sent), as_of.calendar),
        "delivery_date": as_periods((each.line.delivery_date for each in sent), as_of.calendar),
        "quantity": quantities,
        "value": quantities * costs,
        "status": ["shown" if each.is_shown else "open" for each in sent],
    }
    return pl.DataFrame(columns, RESULT_TABLES["sent_orders"].schema(as_of.calendar.dtype)).sort("edit_id", "unique_id")
