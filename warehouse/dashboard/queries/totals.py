"""The groups of the hierarchy, and the overrides and their record."""

from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl

from lpf_core.tables import RESULT_TABLES
from lpf_core.tables.hierarchy import NO_LABEL, TOTAL
from warehouse.dashboard.queries import COUNTED, MOST_ROWS
from warehouse.database.latest import LatestRun
from warehouse.database.sql import identifier, literal

MOST_PERIODS = 400


@dataclass(frozen=True)
class Group:
    """A group of the last run. `labels` has its label in each key of its level, in the order of `keys`."""

    run: LatestRun
    keys: tuple[str, ...]
    labels: Mapping[str, str]

    def forecasts(self) -> pl.DataFrame:
        tests = (
            f"coalesce({identifier(key)}, {literal(NO_LABEL)}) = {literal(label)}" for key, label in self.labels.items()
        )
        level = "/".join(key for key in self.keys if key in self.labels) or TOTAL
        within = " AND ".join([f"run_id = {self.run.run_id}", f"level = {literal(level)}", *tests])
        return self.run.frame(f"FROM group_forecasts WHERE {within} ORDER BY ds")

    def history(self) -> pl.DataFrame:
        return self.run.frame(f"""
            SELECT ds, sum(y) AS y FROM observations SEMI JOIN {self.run.items(self.labels)} USING (unique_id)
            WHERE run_id = {self.run.run_id} GROUP BY ds ORDER BY ds DESC LIMIT {MOST_PERIODS}
        """).reverse()

    def parts(self, key: str) -> pl.DataFrame:
        """Its forecast over the horizon by the labels of one more key, largest first."""
        run = self.run
        return run.frame(f"""
            SELECT {COUNTED}, label, sum(forecast) AS forecast, sum(forecast - before_overrides) AS change
            FROM forecasts JOIN (
                SELECT unique_id, {run.label_of(key)} AS label FROM {run.labelled} WHERE {run.within(self.labels)}
            ) USING (unique_id)
            WHERE run_id = {run.run_id} AND ds > (SELECT last_ds FROM latest_run)
            GROUP BY label ORDER BY forecast DESC, label LIMIT {MOST_ROWS}
        """)


def overrides(run: LatestRun) -> pl.DataFrame:
    """The overrides by period, the latest edits first. `target` is the series or group of each."""
    rows = run.frame(f"""
        SELECT {COUNTED}, * EXCLUDE (run_id) FROM applied_overrides WHERE run_id = {run.run_id}
        ORDER BY edit_id DESC NULLS LAST, row, ds LIMIT {MOST_ROWS}
    """)
    own = {"row_count", *(column.name for column in RESULT_TABLES["applied_overrides"].columns)}
    labels = (name for name in rows.columns if name not in own)
    group = pl.concat_str(
        [pl.lit(None, pl.String), *(rows[name] for name in labels)], separator=" / ", ignore_nulls=True
    )
    source = pl.coalesce(pl.format("Edit {}", "edit_id"), pl.format("Row {} of the file", "row"))
    return rows.with_columns(target=pl.coalesce("unique_id", group.replace("", TOTAL)), source=source)


def value_added(run: LatestRun) -> pl.DataFrame:
    """The record of the stages and of each reason; no rows unless some kept run had overrides or outside forecasts."""
    judged = run.frame("SELECT EXISTS (FROM overridden_forecasts) OR EXISTS (FROM outside_forecasts)").item()
    if not judged:
        return pl.DataFrame()
    return run.frame(f"""
        SELECT {COUNTED}, * FROM forecast_value_added WHERE scope IN ('all', 'reason') AND stage <> 'naive'
        ORDER BY scope, stage <> 'lpf', points DESC, name, stage LIMIT {MOST_ROWS}
    """)
