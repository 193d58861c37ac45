"""The inputs of the plan as the files give them, and the same under a planner's edits."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from lpf_core.inventory.item_parameters import ItemTable
from lpf_core.judgement.edits import Edit, EditStatus, FirmOrder, Override, SentOrder, in_force
from lpf_core.judgement.overrides import edited_overrides
from lpf_core.judgement.placement import ForecastPeriods, Overrides
from lpf_core.purchasing.as_of import AsOf
from lpf_core.purchasing.firm_orders import with_firm_orders
from lpf_core.purchasing.sent_orders import sent_order_rows
from lpf_core.purchasing.suppliers import SupplierTerms
from lpf_core.tables.problems import EDIT, problem_rows

_WARNINGS_SHOWN = 10  # the table `problems` has all


@dataclass(frozen=True)
class PlanInputs:
    """All that the plan of a few series needs beside the stored forecast. A run stores it, for edits made after it."""

    labels: pl.DataFrame  # of the series and of the items, by which an edit may name a group
    periods: ForecastPeriods
    overrides: Overrides | None
    sale_times: pl.DataFrame | None
    successions: pl.DataFrame | None
    has_drivers: bool
    has_orders: bool
    item_parameters: ItemTable
    stock: pl.DataFrame
    open_orders: pl.DataFrame | None
    shown: tuple[tuple[int, str], ...]  # the edit and the item of each sent line that an earlier run's files had
    as_of: AsOf
    supplier_terms: dict[str, SupplierTerms] | None
    joint_suppliers: pl.DataFrame | None
    item_attributes: pl.DataFrame | None
    budget: float | None
    interval_levels: tuple[float, ...]
    quantiles: tuple[float, ...]


@dataclass(frozen=True)
class EditedInputs:
    """The inputs that edits change. `committed` is the value of today's firm and sent orders."""

    overrides: Overrides | None
    stock: pl.DataFrame
    open_orders: pl.DataFrame | None
    sent_orders: pl.DataFrame | None
    committed: float
    statuses: list[EditStatus]


def with_edits(inputs: PlanInputs, edits: Sequence[Edit]) -> EditedInputs:
    overrides, statuses = edited_overrides(in_force(edits, Override), inputs.labels, inputs.periods)
    if inputs.overrides:
        overrides = inputs.overrides.followed_by(overrides) if overrides else inputs.overrides
    firm = in_force(edits, FirmOrder)
    sent = in_force(edits, SentOrder)
    if not (firm or sent):
        return EditedInputs(overrides, inputs.stock, inputs.open_orders, None, 0.0, statuses)
    as_of = inputs.as_of
    lines, of_sent = sent_order_rows(sent, inputs.open_orders, inputs.stock, as_of, set(inputs.shown))
    stock, of_firm = with_firm_orders(inputs.stock, firm, sent, inputs.item_parameters, as_of)
    sent_today = lines.filter(as_of.moments_of(lines["order_date"]) == as_of.moment)
    committed = float(sent_today["value"].sum()) + float((stock["firm_quantity"] * stock["unit_cost"]).sum())
    still_open = lines.filter(status="open").select("unique_id", "quantity", "order_date", ds="delivery_date")
    open_orders = inputs.open_orders
    if still_open.height:
        sums = dict(still_open.group_by("unique_id").agg(pl.sum("quantity")).rows())
        stock = stock.with_columns(pl.col("on_order") + pl.col("unique_id").replace_strict(sums, default=0.0))
        added = still_open.with_columns(time=np.fmax(as_of.times_of(still_open["ds"]), as_of.time))
        open_orders = added if open_orders is None else pl.concat([open_orders, added], how="diagonal")
        open_orders = open_orders.sort("unique_id", "time", "quantity")
    return EditedInputs(overrides, stock, open_orders, lines, committed, [*statuses, *of_sent, *of_firm])


def applied_edit_rows(statuses: Sequence[EditStatus]) -> pl.DataFrame:
    """The table `applied_edits`. A sent order may have a message for each line."""
    schema = {"edit_id": pl.Int64, "status": pl.String, "message": pl.String}
    rows = pl.DataFrame([status[:3] for status in statuses], schema, orient="row")
    message = pl.col("message").str.join(" ").replace("", None)
    return rows.group_by("edit_id").agg(pl.first("status"), message).sort("edit_id")


def edit_problems(statuses: Sequence[EditStatus]) -> pl.DataFrame:
    doubtful = [status for status in statuses if status.needs_attention]
    ids = pl.Series([status.unique_id for status in doubtful], dtype=pl.String)
    return problem_rows(ids, None, EDIT, [f"Edit {status.edit_id}: {status.message}" for status in doubtful])


def describe_edits(statuses: Sequence[EditStatus]) -> list[str]:
    """The notes of a run on the edits that have not passed."""
    counts = applied_edit_rows(statuses).filter(pl.col("status") != "past").group_by("status").len().sort("status")
    words = ", ".join(f"{count:,} {status}" for status, count in counts.rows())
    warnings = [f"Warning: {message}" for message in edit_problems(statuses)["message"].head(_WARNINGS_SHOWN)]
    return [f"Edits from the dashboard: {words}.", *warnings] if words else warnings
