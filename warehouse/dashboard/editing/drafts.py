"""An edit that is not yet saved, and its effect on the forecasts and the orders."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import polars as pl

from lpf_core.judgement.edits import Correction, Edit, Override, Period, SentLine, SentOrder, Snooze, Undo, in_force
from lpf_core.purchasing.sent_orders import undated_quantities
from warehouse.dashboard.queries.series import OneSeries
from warehouse.database.latest import LatestRun
from warehouse.database.purchase_orders import PurchaseOrder
from warehouse.store.edited_plan import MOST_REPLANNED, edited_plan, must_wait, replanned, stored_plan, subject_of
from warehouse.store.edits import read_edits

if TYPE_CHECKING:
    from lpf_core.runner.partial_plan import PartialPlan

# Those that say by how much a correction moves the forecast. A default run on one series would take seconds.
_QUICK_MODELS = ("ets", "theta")
_TOO_LARGE = (
    f"This bears on more than {MOST_REPLANNED:,} items, too many to plan while you wait. Once it is saved, the next "
    "run takes it in."
)
_ESTIMATED = (
    "A correction changes the forecast itself, so this is an estimate by two quick models. The forecast and the orders "
    "stay as they are until the next run."
)
_PARTIAL = "Other items share a budget or a group's override with these. They follow in the next run."


@dataclass(frozen=True)
class Draft:
    """An edit with its effect. `sums` has figures before and after it, and `lines` the orders that it changes."""

    edit: Edit
    run_id: int
    sums: dict[str, tuple[float, float]] = field(default_factory=dict)
    lines: pl.DataFrame = field(default_factory=pl.DataFrame)
    notes: tuple[str, ...] = ()


def drafted(run: LatestRun, edit: Edit) -> Draft:
    """Nothing is written. Raises NoStoredPlanError."""
    edits = read_edits(run.store)
    edit = edit.model_copy(update={"edit_id": len(edits) + 1})
    subject = subject_of(edit, edits)
    draft = Draft(edit, run.run_id)
    if isinstance(subject, Snooze):
        return draft
    plan = edited_plan(run.store, run.run_id, edits)
    if subject.edit_id in plan.waiting:
        return replace(draft, notes=("No run has taken that edit in yet, so nothing changes.",))
    if isinstance(subject, Override) and must_wait(run.store, run.run_id, subject):
        return replace(draft, notes=(_TOO_LARGE,))
    factors = {}
    if isinstance(subject, Correction):
        factors[subject.unique_id] = correction_factor(run, subject, isinstance(edit, Undo))
    found = replanned(run.store, plan, [*edits, edit], [subject], factors)
    notes = [*_replacements(edit, edits), *_doubts(found, edit)]
    notes += [*([_ESTIMATED] if factors else []), *([] if found.is_exact else [_PARTIAL])]
    return _with_effect(replace(draft, notes=tuple(notes)), run, found, subject)


def sent_order_of(run: LatestRun, order: PurchaseOrder) -> SentOrder:
    """The edit that marks an order as sent. Raises NoStoredPlanError."""
    inputs = stored_plan(run.store, run.run_id).inputs
    ids = order.lines["unique_id"].to_list()
    undated = undated_quantities(inputs.stock, inputs.open_orders, ids)
    dated: dict[str, list[tuple[float, Period | None]]] = {unique_id: [] for unique_id in ids}
    if inputs.open_orders is not None:
        own = inputs.open_orders.filter(pl.col("unique_id").is_in(ids))
        for unique_id, quantity, ds in own.select("unique_id", "quantity", "ds").rows():
            dated[unique_id].append((quantity, ds))
    lines = [
        SentLine(**row, open_before=tuple(dated[row["unique_id"]]), undated_before=undated.get(row["unique_id"], 0.0))
        for row in order.lines.select("unique_id", "quantity", "delivery_date", "unit_cost").rows(named=True)
    ]
    return SentOrder(supplier=order.supplier, order_date=order.order_date, lines=tuple(lines))


def correction_factor(run: LatestRun, correction: Correction, is_undone: bool) -> float:
    """By how much the quick models' forecast moves."""
    from lpf_core import forecast  # slow to import

    history = OneSeries(run, correction.unique_id).history()
    seen = history.with_columns(y=pl.when(pl.col("kind").is_null()).then("y").otherwise("used"))
    value = history.filter(ds=correction.ds)["y"].first() if is_undone else correction.value
    if value is None or seen["y"].count() < 2:
        return 1.0
    sales = pl.concat(seen.select("ds", "y", unique_id=pl.lit(name)) for name in ("before", "after"))
    corrections = pl.DataFrame(
        {"unique_id": "after", "ds": seen["ds"].filter(seen["ds"] == correction.ds), "value": value, "reason": "draft"}
    )
    settings = {"models": _QUICK_MODELS, "origins": 0, "horizon": run.horizon, "season_length": run.season_length}
    with warnings.catch_warnings(action="ignore"):
        forecasts = forecast(sales, corrections=corrections, freq=run.freq, workers=1, **settings).forecasts
    sums = dict(forecasts.group_by("unique_id").agg(pl.sum("forecast")).rows())
    return float(sums["after"] / sums["before"]) if sums["before"] else 1.0


def _replacements(edit: Edit, edits: Sequence[Edit]) -> list[str]:
    """A planner may expect a second percentage to come on top of the first."""
    if not isinstance(edit, Override):
        return []
    return [
        f"Where their periods meet, this takes the place of edit {each.edit_id}, and does not come on top of it."
        for each in in_force(edits, Override)
        if each.labels == edit.labels and each.start <= edit.end and edit.start <= each.end  # type: ignore[operator]
    ]


def _doubts(found: "PartialPlan", edit: Edit) -> list[str]:
    """What a run would say of this edit."""
    names_it = re.compile(rf"Edit {edit.edit_id}\b|Edits \d+ and {edit.edit_id}\b")
    waiting = found.tables["applied_edits"].filter(edit_id=edit.edit_id, status="waiting")["message"]
    return [*waiting, *filter(names_it.match, found.doubts)]


def _with_effect(draft: Draft, run: LatestRun, found: "PartialPlan", subject: Edit) -> Draft:
    if found.ids.is_empty():
        return draft
    run.warehouse.register("drafted_ids", found.ids.to_frame().to_arrow())

    def before(table: str) -> pl.DataFrame:
        return run.frame(f"FROM {table} WHERE run_id = {run.run_id} AND unique_id IN (FROM drafted_ids)")

    sums = {}
    if isinstance(subject, Override | Correction):
        labels = subject.labels if isinstance(subject, Override) else {"unique_id": subject.unique_id}
        is_named = pl.col("unique_id").is_in(
            run.frame(f"SELECT unique_id FROM {run.items(labels)}").to_series().implode()
        )
        earlier, later = (
            rows.filter(is_named)["mean"].sum() for rows in (before("forecasts"), found.tables["forecasts"])
        )
        sums["Demand over the horizon"] = (float(earlier), float(later))
    if "orders" not in found.tables:
        return replace(draft, sums=sums)
    lines = (
        found.tables["orders"]
        .filter("is_planned")
        .join(before("planned_orders"), on="unique_id", suffix="_before")
        .select(
            "unique_id",
            "supplier",
            "order_quantity_before",
            "order_quantity",
            "explanation",
            value_change=pl.col("order_value") - pl.col("order_value_before"),
        )
        .filter((pl.col("order_quantity") - pl.col("order_quantity_before")).abs() > 1e-9)
        .sort(pl.col("value_change").abs(), descending=True, nulls_last=True)
    )
    today, planned = run.frame(f"""
        SELECT (SELECT sum(order_value) FROM planned_orders WHERE run_id = {run.run_id}),
            (SELECT sum(value) FROM purchase_plan WHERE run_id = {run.run_id})
    """).row(0)
    if today is not None:
        sums["To order today"] = (today, today + float(lines["value_change"].sum()))
        change = float(found.tables["purchase_plan"]["value"].sum()) - float(before("purchase_plan")["value"].sum())
        sums["With the later orders"] = (planned or 0.0, (planned or 0.0) + change)
    notes = list(draft.notes)
    if (orders := found.tables.get("purchase_orders")) is not None:
        short = orders.filter(
            pl.col("value") < pl.col("min_value"), pl.col("supplier").is_in(lines["supplier"].implode())
        )
        notes += [
            f"The order from {row[0]!r} is then {row[2] - row[1]:,.2f} under its minimum."
            for row in short.select("supplier", "value", "min_value").rows()
        ]
    return replace(draft, sums=sums, lines=lines, notes=tuple(notes))
