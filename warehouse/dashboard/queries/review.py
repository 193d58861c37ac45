"""How much needs attention."""

from dataclasses import dataclass

from warehouse.database.latest import LatestRun


@dataclass(frozen=True)
class AlertCounts:
    """How many alerts the last run has, and how many more are put off."""

    total: int
    high: int
    new: int
    put_off: int


def alert_counts(run: LatestRun) -> AlertCounts:
    counts = "count(*), count(*) FILTER (severity = 'high'), count(*) FILTER (is_new)"
    return AlertCounts(*run.frame(f"SELECT {counts}, (SELECT count(*) FROM findings) - count(*) FROM alerts").row(0))


def series_without_model(run: LatestRun) -> int:
    return run.frame(f"SELECT count(unique_id) FROM problems WHERE run_id = {run.run_id} AND kind = 'fallback'").item()
