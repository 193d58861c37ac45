"""The earlier launches, beside what would have been said of them."""

import polars as pl

from warehouse.dashboard.queries import COUNTED, MOST_ROWS
from warehouse.database.latest import LatestRun


def earlier_launches(run: LatestRun) -> pl.DataFrame:
    """The largest, each with the number of those `inside` their interval."""
    return run.frame(f"""
        SELECT *, {COUNTED}, count(*) FILTER (actual BETWEEN lo_80 AND hi_80) OVER () AS inside
        FROM launch_backtests WHERE run_id = {run.run_id} ORDER BY actual DESC, unique_id LIMIT {MOST_ROWS}
    """)
