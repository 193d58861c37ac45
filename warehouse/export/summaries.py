"""The extracts that sum a run up: its review, and its plan by month."""

from collections.abc import Mapping

import polars as pl

from warehouse.database import review
from warehouse.database.latest import LatestRun
from warehouse.database.monthly_plan import MEANINGS, monthly_plan
from warehouse.export.extracts import Extract, with_labels

REVIEW = "review"
_MOST_LISTED = 10


def review_extract(run: LatestRun) -> Extract:
    """What the dashboard's first page shows."""
    totals = review.order_totals(run)
    rows: list[tuple[object, ...]] = []
    if waiting := review.waiting_edits(run):
        rows.append(("Warning", None, None, waiting))
    rows.append(("To order", None, totals.value, str(totals)))
    orders = review.largest_orders(run, _MOST_LISTED).select("supplier", "value", "explanation")
    rows += [("Largest orders", *row) for row in orders.rows()]
    if errors := review.latest_errors(run):
        rows.append(("Error", None, None, str(errors)))
    changes = review.largest_changes(run, _MOST_LISTED).select("unique_id", "forecast_value_change", "cause")
    rows += [("Largest changes", *row) for row in changes.rows()]
    alerts = review.exceptions(run, _MOST_LISTED).select("unique_id", "value_at_stake", "message")
    rows += [("Needs attention", *row) for row in alerts.rows()]
    schema = {"topic": pl.String, "subject": pl.String, "money": pl.Float64, "summary": pl.String}
    run.warehouse.register("review_rows", pl.DataFrame(rows, schema, orient="row").to_arrow())
    meanings = {
        "subject": "The supplier or the series.",
        "money": "The value of an order, that of a forecast's change, or the money at stake.",
    }
    row = f"A point of the review. Each list has its first {_MOST_LISTED}, and the sheets that follow have all."
    return Extract(run, REVIEW, row, "FROM review_rows", meanings)


def monthly_extracts(run: LatestRun, labels: Mapping[str, str]) -> list[Extract]:
    """The plan of the series with these labels: in sum, and for each."""
    in_sum = Extract(run, "by_month", "A calendar month.", monthly_plan(run, labels), MEANINGS)
    query = with_labels(
        run, monthly_plan(run, labels, ("unique_id",)), ("unique_id", "month"), run.keys, run.attributes
    )
    return [in_sum, Extract(run, "by_item_and_month", "A series in a calendar month.", query, MEANINGS)]
