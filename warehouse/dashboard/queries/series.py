"""Finding a series, and all that the last run knows of it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl

from lpf_core.backtest.cube import AUTO
from warehouse.database.latest import LatestRun
from warehouse.database.sql import identifier

MOST_CHOICES = 200
MOST_PERIODS = 5_000
_HISTORY = "COLUMNS('^(ds|y|inherited)$')"  # only a run with successors has the last


@dataclass(frozen=True)
class Search:
    """A search for series. Each word must be in the id or the description. The mappings are by column of `series`."""

    words: str
    equal: Mapping[str, str]
    containing: Mapping[str, str]


@dataclass(frozen=True)
class Matches:
    """The first ids that a search found, and how many there are in all."""

    ids: list[str]
    total: int


def values_of(run: LatestRun, column: str) -> list[str] | None:
    """A column's distinct values; None where there are too many to list."""
    values = run.frame(f"""
        SELECT DISTINCT {identifier(column)} FROM series
        WHERE run_id = {run.run_id} AND {identifier(column)} IS NOT NULL LIMIT {MOST_CHOICES + 1}
    """).to_series()
    return None if len(values) > MOST_CHOICES else sorted(values, key=lambda text: (text.isdigit() and len(text), text))


def find(run: LatestRun, search: Search, include: str | None) -> Matches:
    """The largest series that match, with `include` among them if it matches. An exact id comes first."""
    contains = "contains(lower({}), lower(${}))"
    names = f"concat_ws(' ', unique_id, {run.column(run.description)})" if run.description else "unique_id"
    tests = [
        *((contains, names, word) for word in search.words.split()),
        *((contains, f"series.{identifier(column)}", text) for column, text in search.containing.items()),
        *(("{} = ${}", f"series.{identifier(column)}", text) for column, text in search.equal.items()),
    ]
    conditions = [test.format(cell, f"p{place}") for place, (test, cell, _) in enumerate(tests)]
    found = run.frame(
        f"""
        SELECT unique_id, volume, count(*) OVER () AS total, lower(unique_id) = lower($exact) AS is_exact
        FROM (SELECT unique_id FROM {run.labelled} WHERE {" AND ".join(conditions) or "true"})
        LEFT JOIN (SELECT unique_id, forecast AS volume FROM forecasts WHERE run_id = {run.run_id} AND step = 1)
            USING (unique_id)
        ORDER BY is_exact DESC, unique_id = $include DESC, volume DESC, unique_id LIMIT {MOST_CHOICES}
        """,
        exact=search.words.strip(),
        include=include or "",
        **{f"p{place}": text for place, (_, _, text) in enumerate(tests)},
    ).sort("is_exact", "volume", "unique_id", descending=[True, True, False], nulls_last=True)
    return Matches(found["unique_id"].to_list(), found["total"][0] if found.height else 0)


@dataclass(frozen=True)
class OneSeries:
    """The queries about one series of the last run."""

    run: LatestRun
    unique_id: str

    def rows(self, table: str, order: str = "ALL") -> pl.DataFrame:
        return self._frame(f"FROM {self._own(table)} ORDER BY {order}")

    def item(self) -> dict[str, Any]:
        """Its description, and what it is worth."""
        return self.run.frame(f"FROM {self.run.items({'unique_id': self.unique_id})}").row(0, named=True)

    def forecasts(self) -> pl.DataFrame:
        """The published forecasts. A run of an early release has no `mean`, and its forecast stands in."""
        return self._frame(
            f"SELECT * REPLACE (coalesce(mean, forecast) AS mean) FROM {self._own('forecasts')} ORDER BY ds"
        )

    def history(self) -> pl.DataFrame:
        latest = f"SELECT {_HISTORY} FROM {self._own('observations')} ORDER BY ds DESC LIMIT {MOST_PERIODS}"
        changes = f"SELECT ds, kind, used FROM {self._own('adjustments')}"
        return self._frame(f"FROM ({latest}) LEFT JOIN ({changes}) USING (ds) ORDER BY ds")

    def published_earlier(self) -> pl.DataFrame:
        """For each past period, the last forecast that a run published for it."""
        return self._frame("""
            FROM forecast_vs_actual WHERE unique_id = $id
            QUALIFY row_number() OVER (PARTITION BY ds ORDER BY run_id DESC) = 1 ORDER BY ds
        """)

    def backtest(self) -> pl.DataFrame:
        return self._frame(f"SELECT ds, step, y, forecast FROM {self._own('backtests')} WHERE method = '{AUTO}'")

    def methods(self) -> pl.DataFrame:
        """Each method that forecast the series, with its weight in the published forecast and its accuracy."""
        return self._frame(f"""
            WITH totals AS (
                SELECT method, sum(forecast) AS total FROM {self._own("method_forecasts")} GROUP BY method
            ),
            shares AS (SELECT member AS method, weight FROM {self._own("weights")} WHERE method = '{AUTO}')
            SELECT method, weight, total, 100 * mae / nullif(mean_actual, 0) AS error, mae
            FROM totals FULL JOIN shares USING (method) LEFT JOIN {self._own("accuracy")} USING (method)
            ORDER BY method = '{AUTO}' DESC, weight DESC NULLS LAST, mae, method
        """)

    def risks(self) -> pl.DataFrame:
        """Each studied method's risk measure, and the safety stock that its errors call for."""
        return self._frame(f"""
            SELECT method, risk_measure, lead_time, 100 * service_level AS service,
                textbook_stock, out_of_sample_stock
            FROM {self._own("risk_by_series")} FULL JOIN {self._own("method_safety_stock")} USING (method)
            ORDER BY method = '{AUTO}' DESC, risk_measure, method, lead_time, service
        """)

    def _own(self, table: str) -> str:
        return f"(FROM {table} WHERE run_id = {self.run.run_id} AND unique_id = $id)"

    def _frame(self, query: str) -> pl.DataFrame:
        return self.run.frame(query, id=self.unique_id)
