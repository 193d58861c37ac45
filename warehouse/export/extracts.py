"""What is exported: a table of the last run with the user's id columns, in the order a planner reads it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from lpf_core.backtest.cube import AUTO
from lpf_core.errors import unknown_name
from lpf_core.tables.hierarchy import OVERRIDE_COLUMNS
from warehouse.database import schema
from warehouse.database.latest import LatestRun
from warehouse.database.sql import identifier, literal

BY_PERIOD = "forecasts_by_period"
PUBLISHED_ACCURACY = "published_accuracy"
OVERRIDES = "overrides"
USUAL = (
    "purchase_orders",
    "orders",
    "alerts",
    "changes",
    "purchase_plan",
    "reschedules",
    "sent_orders",
    BY_PERIOD,
    "forecasts",
    "group_forecasts",
    OVERRIDES,
    "edits",
    "quantiles",
    "forecast_parts",
    "effects",
    "launch_likes",
    "launch_backtests",
    "stock_projections",
    "safety_stock",
    "item_values",
    PUBLISHED_ACCURACY,
    "leaderboard",
    "problems",
    "adjustments",
)

_RELATIONS = {relation.name: relation for relation in schema.RELATIONS}
_ACROSS_RUNS = (
    "runs",
    "run_history",
    "forecast_vs_actual",
    "forecast_stages",
    "forecast_value_added",
    "realised_accuracy",
    "realised_errors",
    "backtest_errors",
    "edits",
)
_WITH_ID_COLUMNS = ("series", "latest_series", "applied_overrides")
_WITH_ATTRIBUTES = ("orders", "latest_orders", "planned_orders", "alerts", "item_attributes")
_BY_ITEM = (
    BY_PERIOD,
    "forecasts",
    "safety_stock",
    "stock_projections",
    "purchase_plan",
    "reschedules",
    "changes",
    "sent_orders",
)  # these get the attributes too
_ORDERS = {
    "orders": ("order_value DESC NULLS LAST", "order_quantity DESC"),
    "purchase_plan": ("order_date", "supplier"),
    "leaderboard": ("rank",),
    "changes": ("rank",),
    "group_forecasts": ("level <> 'total'",),
    "stage_times": ("position",),
    "problems": ("kind", "unique_id", "method", "message"),
}
_ROWS_AT_ONCE = 100_000


@dataclass(frozen=True)
class Extract:
    """A table to export. `row` says what one row is, and `meanings` has an entry for each column that needs one."""

    run: LatestRun
    name: str
    row: str
    query: str
    meanings: Mapping[str, str]

    def count(self) -> int:
        return int(self.run.frame(f"SELECT count(*) FROM ({self.query})").item())

    def batches(self) -> Iterator[pl.DataFrame]:
        """At least one, so that a table without rows still has its columns."""
        reader = self.run.warehouse.sql(self.query).to_arrow_reader(_ROWS_AT_ONCE)
        empty = True
        for batch in reader:
            empty = False
            yield pl.DataFrame(batch)
        if empty:
            yield pl.DataFrame(reader.schema.empty_table())


def extract(run: LatestRun, name: str, condition: str = "true") -> Extract:
    """One of `USUAL`, or any table or view. `condition` is SQL over its columns."""
    if name == BY_PERIOD:
        return _by_period(run)
    if name == OVERRIDES:
        return _overrides(run)
    if name == PUBLISHED_ACCURACY:
        columns = "unique_id, class, points, smape, mape, mase, mae, me, rel_mae, quantile_loss"
        rows = f"SELECT {columns} FROM accuracy WHERE run_id = {run.run_id} AND method = {literal(AUTO)}"
        return _keyed(run, name, "How the published forecast did on a series in the backtest.", rows, "accuracy")
    if name not in _RELATIONS:
        raise unknown_name("table", name, {*USUAL, *_RELATIONS})
    relation = _RELATIONS[name]
    if name in _ACROSS_RUNS:
        rows = f"FROM {name} WHERE {condition}"
        keys = relation.keys
    else:
        rows = f"SELECT * EXCLUDE (run_id) FROM {name} WHERE run_id = {run.run_id} AND {condition}"
        keys = tuple(key for key in relation.keys if key != "run_id")
    return _keyed(run, name, relation.row, rows, name, (*_ORDERS.get(name, ()), *map(identifier, keys)))


def _by_period(run: LatestRun) -> Extract:
    future = f"FROM forecasts WHERE run_id = {run.run_id} AND ds > (SELECT last_ds FROM latest_run)"
    periods = run.frame(f"SELECT CAST(ds AS VARCHAR) {future} GROUP BY ds ORDER BY ds").to_series()
    rows = f"""
        SELECT * FROM (SELECT unique_id FROM series WHERE run_id = {run.run_id})
        LEFT JOIN (
            PIVOT (SELECT unique_id, CAST(ds AS VARCHAR) AS period, coalesce(mean, forecast) AS forecast {future})
            ON period IN ({", ".join(map(literal, periods))}) USING first(forecast) GROUP BY unique_id
        ) USING (unique_id)
    """
    row = "A series, with its expected demand (`mean`) in each period after the end of the data. These add up."
    return _keyed(run, BY_PERIOD, row, rows, None)


def _overrides(run: LatestRun) -> Extract:
    """The sheet to edit and hand back: the table's overrides that have not passed, and an empty row for all else."""
    keys = [identifier(key) for key in run.keys if key.lower() not in (*OVERRIDE_COLUMNS, "forecast")]
    of_run = f"WHERE run_id = {run.run_id}"
    names = ["unique_id", *keys]
    empty = ", ".join(f"NULL::VARCHAR AS {name}" for name in names)
    same = " AND ".join(
        f"(given.unique_id IS NOT NULL OR given.{key} IS NOT DISTINCT FROM every.{key})" for key in keys
    )
    query = f"""
        WITH given AS (
            FROM (SELECT {empty} WHERE false)
            UNION ALL BY NAME SELECT *, before AS forecast FROM applied_overrides
            {of_run} AND status <> 'past' AND edit_id IS NULL
        ),
        every AS (
            SELECT {", ".join(names)}, ds, forecast
            FROM (SELECT unique_id, ds, coalesce(before_overrides, forecast) AS forecast FROM forecasts {of_run})
            JOIN (SELECT {", ".join(names)} FROM series {of_run}) USING (unique_id)
            UNION ALL BY NAME SELECT * REPLACE (before_overrides AS forecast) FROM group_forecasts {of_run}
        )
        SELECT {", ".join(names)}, ds, forecast, value, factor, reason
        FROM (
            FROM given UNION ALL BY NAME
            SELECT every.* FROM every ANTI JOIN given
                ON given.ds = every.ds AND coalesce(given.unique_id, '') = coalesce(every.unique_id, '')
                AND {same or "true"}
        )
        ORDER BY reason IS NULL, {", ".join(f"{name} NULLS FIRST" for name in names)}, ds
    """
    meanings = {
        "forecast": "The forecast before any override. It is for your information, and is not read back.",
        **{name: schema.meaning_of("applied_overrides", name) for name in ("unique_id", *OVERRIDE_COLUMNS)},
    }
    row = "A series or group in a period. Fill in value or factor, and reason, and give this file as --overrides."
    return Extract(run, OVERRIDES, row, query, meanings)


def _keyed(
    run: LatestRun, name: str, row: str, rows: str, source: str | None, order: tuple[str, ...] = ("unique_id",)
) -> Extract:
    """The rows with the labels that suit this table. `source` is the relation that explains the columns."""
    columns = run.warehouse.sql(rows).columns
    if source in _WITH_ATTRIBUTES:  # among them are those of earlier runs
        attributes = set(run.warehouse.sql("FROM item_attributes").columns) - {"unique_id", "unit_price", "supplier"}
        columns = [column for column in columns if column not in attributes]
    meanings = {column: schema.meaning_of(source, column) for column in columns} if source else {}
    rows = f"SELECT {', '.join(map(identifier, columns))} FROM ({rows})"
    keys = () if source in _WITH_ID_COLUMNS else run.keys
    has_attributes = name in _BY_ITEM or source in _WITH_ATTRIBUTES
    query = with_labels(run, rows, order, keys, run.attributes if has_attributes else ())
    return Extract(run, name, row, query, meanings)


def with_labels(run: LatestRun, rows: str, order: Sequence[str], keys: Sequence[str], attributes: Sequence[str]) -> str:
    """A query's rows with these id columns after `unique_id`, and these attributes of the items at the end."""
    columns = run.warehouse.sql(rows).columns
    selected = [f"own.{identifier(column)}" for column in columns]
    taken = {column.lower() for column in columns}
    joined = ""
    if "unique_id" in columns and keys:
        after = columns.index("unique_id") + 1
        selected[after:after] = _beside("ids", keys, taken)
        joined += f" LEFT JOIN series AS ids ON ids.unique_id = own.unique_id AND ids.run_id = {run.run_id}"
    if "unique_id" in columns and attributes:
        known = {key.lower() for key in run.keys}
        selected += _beside("items", [each for each in attributes if each.lower() not in known], taken)
        joined += (
            f" LEFT JOIN item_attributes AS items ON items.unique_id = own.unique_id AND items.run_id = {run.run_id}"
        )
    ordered = "ORDER BY " + ", ".join(f"own.{term}" for term in order) if order else ""
    return f"SELECT {', '.join(selected)} FROM ({rows}) AS own {joined} {ordered}"


def _beside(table: str, columns: Sequence[str], taken: set[str]) -> list[str]:
    """These columns of a joined table, each under a name that is not yet `taken`."""
    selected = []
    for column in columns:
        heading = column
        while heading.lower() in taken:
            heading += "_key"
        taken.add(heading.lower())
        selected.append(f"{table}.{identifier(column)} AS {identifier(heading)}")
    return selected
