"""Which runs keep which tables."""

from collections.abc import Sequence

from pydantic import BaseModel, ConfigDict

from lpf_core.tables import RESULT_TABLES
from warehouse.store.records import RunRecord

# Monitoring scores a forecast only when its actual arrives, however many runs on corrected data came in between.
KEPT_DATA_ENDS = 12
_LONG_LIVED = (
    "series",
    "forecasts",
    "safety_stock",
    "orders",
    "applied_overrides",
    "overridden_forecasts",
    "outside_forecasts",
    "benchmark_forecasts",
    "item_values",
)


class Retention(BaseModel):
    """How many runs keep their forecasts, and how many keep all their tables."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    keep_runs: int = 30
    keep_details: int = 3

    def runs_of(self, table: str, completed: Sequence[RunRecord]) -> set[int]:
        """The runs that keep this table. `completed` is oldest first."""
        if is_detail(table):
            return {run.run_id for run in completed[-min(self.keep_details, self.keep_runs) :]}
        last_of_each_end = {run.dataset.last_tick: run.run_id for run in completed if run.dataset}
        return {run.run_id for run in completed[-self.keep_runs :]}.union(
            sorted(last_of_each_end.values())[-KEPT_DATA_ENDS:]
        )


def is_detail(table: str) -> bool:
    """Details are the large tables: those by series, other than what was published."""
    if table not in RESULT_TABLES:
        return True
    return table not in _LONG_LIVED and any(column.name == "unique_id" for column in RESULT_TABLES[table].columns)
