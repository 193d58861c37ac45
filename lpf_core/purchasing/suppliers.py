"""The table `suppliers`: each supplier's terms, checked, and what its items take from them."""

from typing import NamedTuple

import numpy as np
import polars as pl

from lpf_core.errors import InputError, listed
from lpf_core.inputs.given_table import GivenTable
from lpf_core.inputs.headings import column_flag
from lpf_core.inputs.labels import Labels
from lpf_core.inputs.reading import report_spellings
from lpf_core.inputs.report import quoted
from lpf_core.inputs.weekdays import weekdays_named
from lpf_core.purchasing.as_of import AsOf
from lpf_core.purchasing.timing import OrderCalendar
from lpf_core.settings import MAX_LEAD_TIME
from lpf_core.tables.problems import DOUBTFUL

_FIGURES = ("lead_days", "review_period", "min_value", "order_cost")


class SupplierTerms(NamedTuple):
    """A supplier's terms, but for the lead time, which its items have taken."""

    calendar: OrderCalendar = OrderCalendar(None)
    min_value: float = 0.0
    order_cost: float = 0.0

    @property
    def is_joint(self) -> bool:
        """Whether its items bear on each other's orders."""
        return bool(self.min_value or self.order_cost)


def supplier_terms(
    suppliers: GivenTable, items: GivenTable | None, as_of: AsOf
) -> tuple[GivenTable, dict[str, SupplierTerms]]:
    """The items with the lead time of their supplier where they have none, and the terms by the items' spelling."""
    if items is None or not items["supplier"].count():
        flag = column_flag(items.declaration, "supplier", "HEADING") if items else ""
        raise InputError(
            "The suppliers' terms are for their items, and no item has a supplier. Give items with a column supplier"
            + (f", or name it with {flag}." if items else ".")
        )
    suppliers = _by_the_items_spelling(suppliers, items)
    order_days = _order_days(suppliers, as_of)
    closures = _closures(suppliers, as_of)
    suppliers = suppliers.with_columns(order_days=order_days)
    for name in (*_FIGURES, "order_days"):
        first = suppliers.frame.select(pl.col(name).drop_nulls().first().over("supplier")).to_series()
        fault = "an earlier row of " + quoted(suppliers["supplier"]) + f" has another {name}. Keep one."
        suppliers.refuse(suppliers[name] != first, fault)
        suppliers = suppliers.with_columns(**{name: first})
    rows = suppliers.frame.unique("supplier", keep="first").sort("supplier")
    terms = {}
    for row in rows.iter_rows(named=True):
        days = tuple(map(int, row["order_days"] or ""))
        calendar = OrderCalendar(row["review_period"], days, tuple(closures.get(row["supplier"], ())))
        terms[row["supplier"]] = SupplierTerms(calendar, row["min_value"] or 0.0, row["order_cost"] or 0.0)
    theirs = items.frame.select("supplier").join(rows, on="supplier", how="left", maintain_order="left")
    lead_days = items["lead_days"].fill_null(theirs["lead_days"]).set(items["lead_time"].is_not_null(), None)
    is_unpriced = (theirs["min_value"] > 0) & items["on_hand"].is_not_null() & items["unit_cost"].is_null()
    fault = (
        "unit_cost of " + quoted(items["unique_id"]) + " is empty, and its supplier has a minimum value. Fill it in."
    )
    items.set_aside(DOUBTFUL, is_unpriced.fill_null(False), fault, "It counts as nothing toward the minimum.")
    return items.with_columns(lead_days=lead_days), terms


def _by_the_items_spelling(suppliers: GivenTable, items: GivenTable) -> GivenTable:
    """The rows of the suppliers that have items."""
    names = suppliers["supplier"]
    known = Labels.of(items["supplier"]).matched(names)
    if len(names) and not known.count():
        raise InputError(
            f"None of the suppliers is that of an item. They are {listed(names.head(3).to_list())}, and the items have "
            f"{listed(items['supplier'].drop_nulls().unique().sort().head(3).to_list())}. Spell them alike, or name "
            f"the column that does, as with {column_flag(suppliers.declaration, 'supplier', 'HEADING')}."
        )
    report_spellings(names, known, suppliers.report)
    suppliers.report.say_rows("Left out, as no item has that supplier", suppliers.places.filter(known.is_null()))
    has_stock = items["on_hand"].is_not_null()
    is_unknown = has_stock & ~items["supplier"].is_in(known.drop_nulls().implode())
    is_first = items.frame.select(pl.struct("supplier", is_unknown.alias("unknown")).is_first_distinct()).to_series()
    fault = "the supplier " + quoted(items["supplier"]) + " is not among the suppliers. Add it, or correct the name."
    items.set_aside(DOUBTFUL, is_unknown & is_first, fault, "Its items are ordered on their own terms.")
    fault = quoted(items["unique_id"]) + " has no supplier. Give one."
    items.set_aside(DOUBTFUL, has_stock & items["supplier"].is_null(), fault, "It is in no purchase order.")
    return suppliers.with_columns(supplier=known).filter(known.is_not_null())


def _order_days(suppliers: GivenTable, as_of: AsOf) -> pl.Series:
    """Each row's order days as digits, from 0 for Monday."""
    text = suppliers["order_days"]
    if as_of.calendar.kind == "number":
        suppliers.refuse(text.is_not_null(), "order_days needs dates, and the sales have period numbers. Leave it out.")
    named = {cell: weekdays_named(cell) for cell in text.drop_nulls().unique()}
    digits = {cell: "".join(map(str, days)) for cell, days in named.items() if days}
    found = text.replace_strict(digits, default=None, return_dtype=pl.String)
    fault = "order_days is " + quoted(text) + ". Give days of the week, such as Mon, Thu or Mon-Fri."
    suppliers.refuse(text.is_not_null() & found.is_null(), fault)
    return found


def _closures(suppliers: GivenTable, as_of: AsOf) -> dict[str, list[tuple[float, float]]]:
    """The shutdowns that are not over. A supplier has a row for each."""
    first = suppliers["closed_from"]
    last = suppliers["closed_to"]
    suppliers.refuse(
        first.is_null() != last.is_null(), "a shutdown needs both closed_from and closed_to. Fill them in."
    )
    closed = suppliers.filter(first.is_not_null())
    length = as_of.calendar.stride if as_of.calendar.kind == "number" else as_of.day
    starts = as_of.moments_of(closed["closed_from"]).astype(np.float64)
    ends = (as_of.moments_of(closed["closed_to"]) // length + 1) * length
    closed.refuse(pl.Series(ends <= starts), "closed_to lies before closed_from. Swap them.")
    is_long = pl.Series(as_of.times_at(ends) > as_of.time + MAX_LEAD_TIME / 2)
    closed.refuse(is_long, f"closed_to lies over {MAX_LEAD_TIME // 2} periods ahead. Give the items another supplier.")
    found: dict[str, list[tuple[float, float]]] = {}
    for name, start, end in zip(closed["supplier"], starts.tolist(), ends.tolist(), strict=True):
        if end > as_of.moment:
            found.setdefault(name, []).append((start, end))
    return found
