"""The effects of the drivers over the panel."""

import polars as pl

from warehouse.dashboard.queries import COUNTED, MOST_ROWS
from warehouse.database.latest import LatestRun


def summary(run: LatestRun) -> pl.DataFrame:
    """A row for each driver, holiday or event, with the spread of its effect over the series."""
    return run.frame(f"""
        SELECT
            driver, source, kind, count(*) AS series, median(effect) AS effect,
            quantile_cont(effect, 0.1) AS low, quantile_cont(effect, 0.9) AS high, 100 * avg(panel_share) AS borrowed
        FROM effects WHERE run_id = {run.run_id} GROUP BY driver, source, kind
        ORDER BY source IN ('holidays', 'events'), abs(median(effect)) DESC, driver
    """)


def strongest(run: LatestRun, driver: str) -> pl.DataFrame:
    query = f"""
        SELECT {COUNTED}, unique_id, meaning, 100 * panel_share AS borrowed FROM effects
        WHERE run_id = {run.run_id} AND driver = $driver ORDER BY abs(effect) DESC, unique_id LIMIT {MOST_ROWS}
    """
    return run.frame(query, driver=driver)
