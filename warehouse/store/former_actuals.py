"""The actuals of the series that have left the input, which each run hands on to the next."""

import polars as pl

from lpf_core.runner.inputs import Inputs
from warehouse.store.folder import Store
from warehouse.store.records import RunRecord

_PERIOD = ["unique_id", "ds"]
_CENSORED = ("stock_out", "part_period", "closed")  # as in forecast_vs_actual.sql


def former_actuals(inputs: Inputs, store: Store, latest: RunRecord) -> pl.DataFrame | None:
    """Those of the periods that a kept run has forecast. None if there are none."""
    is_gone = ~pl.col("unique_id").is_in(inputs.series.keys["unique_id"].implode())
    period = inputs.spec.calendar.dtype
    parts = [store.scan(latest.run_id, "former_actuals", period).filter(is_gone)]
    gone = store.scan(latest.run_id, "series", period).select("unique_id").filter(is_gone).collect()
    if gone.height:
        is_wanted = pl.col("unique_id").is_in(gone["unique_id"].implode())
        values = store.scan(latest.run_id, "observations", period).filter(is_wanted).select(*_PERIOD, "y")
        adjusted = store.scan(latest.run_id, "adjustments", period).filter(is_wanted)
        values = values.join(adjusted.filter(pl.col("kind").is_in(_CENSORED)), on=_PERIOD, how="anti")
        values = values.join(adjusted.filter(kind="correction"), on=_PERIOD, how="left")
        parts.append(values.select(*_PERIOD, y=pl.coalesce("used", "y")).drop_nulls())
    rows = pl.concat(parts).collect()
    if rows.is_empty():
        return None
    kept = store.retention().runs_of("forecasts", store.completed())
    firsts = pl.concat(store.scan(run_id, "forecasts", period).select(pl.min("ds")) for run_id in kept)
    return rows.filter(pl.col("ds") >= firsts.collect()["ds"].min()).sort(_PERIOD)
