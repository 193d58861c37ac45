"""The quantities that today's plan may not change: those that a planner has set, and none after an order is sent."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from lpf_core.inventory.item_parameters import ItemTable
from lpf_core.judgement.edits import EditStatus, FirmOrder, SentOrder, figure
from lpf_core.panel.cycles import WEEK
from lpf_core.purchasing.as_of import AsOf

_LAPSED = "Its day has passed and the order was not marked as sent, so the quantity is worked out anew."
_LATER = "It is for a day after that of this run's count, so this order is without it. Give that day in as_of."


def with_firm_orders(
    stock: pl.DataFrame, firm: Sequence[FirmOrder], sent: Sequence[SentOrder], parameters: ItemTable, as_of: AsOf
) -> tuple[pl.DataFrame, list[EditStatus]]:
    """The stock with each item's `firm_quantity` and whether it `is_sent`, and what becomes of each firm order."""
    suppliers = dict(stock.select("unique_id", "supplier").rows()) if firm else {}
    sent_today = [order for order in sent if as_of.moment_of_period(order.order_date) == as_of.moment]
    ids = [line.unique_id for order in sent_today for line in order.lines]
    names = [order.supplier for order in sent_today if order.supplier is not None]
    quantities = dict[str, float]()
    statuses = []
    for edit in reversed(firm):
        supplier = suppliers.get(edit.unique_id)
        ordered = as_of.moment_of_period(edit.order_date)
        if any(_settles(order, edit, supplier) for order in sent):
            status = EditStatus(edit.edit_id, "past", "Its order has been sent.")
            if ordered == as_of.moment:  # it may have been set to nothing, and have no supplier
                ids.append(edit.unique_id)
        elif ordered < as_of.moment:
            # Until its delivery, and at least for as long as may lie between two runs.
            ends = [as_of.moment_of_period(edit.delivery_date), as_of.later(ordered, 1), ordered + WEEK * as_of.day]
            is_recent = any(end >= as_of.moment for end in ends)
            status = EditStatus(edit.edit_id, "past", _LAPSED, edit.unique_id, needs_attention=is_recent)
        elif ordered > as_of.moment:
            status = EditStatus(edit.edit_id, "waiting", _LATER, edit.unique_id, needs_attention=True)
        elif edit.unique_id not in suppliers:
            status = EditStatus(edit.edit_id, "unused", "The run has no stock of the item.", edit.unique_id, True)
        elif edit.unique_id in quantities:
            status = EditStatus(edit.edit_id, "past", "A later edit takes its place.")
        else:
            quantities[edit.unique_id] = edit.quantity
            fault = _against_terms(edit, parameters)
            status = EditStatus(edit.edit_id, "applied", fault, edit.unique_id, needs_attention=fault is not None)
        statuses.append(status)
    own = pl.col("unique_id").replace_strict(quantities, default=None, return_dtype=pl.Float64)
    is_sent = (pl.col("unique_id").is_in(ids) | pl.col("supplier").is_in(names)).fill_null(False) & own.is_null()
    return stock.with_columns(firm_quantity=pl.when(is_sent).then(0.0).otherwise(own), is_sent=is_sent), statuses


def _settles(order: SentOrder, edit: FirmOrder, supplier: str | None) -> bool:
    """Whether the quantity went out with this order."""
    if order.edit_id < edit.edit_id or order.order_date != edit.order_date:
        return False
    return order.supplier == supplier or any(line.unique_id == edit.unique_id for line in order.lines)


def _against_terms(edit: FirmOrder, parameters: ItemTable) -> str | None:
    item = parameters.rows[np.searchsorted(parameters.series, parameters.ids.index_of(edit.unique_id) or 0)]
    if 0 < edit.quantity < item.min_order:
        return f"The items give a minimum order of {figure(item.min_order)}. The edit holds."
    packs = edit.quantity / item.pack_size
    if abs(packs - np.rint(packs)) > 1e-6:
        return (
            f"The items give a pack of {figure(item.pack_size)}, and this is no whole number of them. The edit holds."
        )
    return None
