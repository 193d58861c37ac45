"""What must hold between the tables, checked as an analyst would: in SQL alone."""

import polars as pl
import pytest

from tests.stores import query, run_frame, sales

# Each query gives a flag for each row that it checks.
IDENTITIES = {
    "weights sum to one": """
        SELECT abs(sum(weight) - 1) < 1e-6 AND min(weight) > -1e-9
        FROM weights WHERE member <> '(constant)' GROUP BY run_id, unique_id, method
    """,
    "weights give the combination's forecast": """
        SELECT abs(greatest(sum(weight * coalesce(part.forecast, 1)), 0) - whole.forecast) < 1e-5 * (1 + whole.forecast)
        FROM weights
        JOIN method_forecasts AS whole USING (run_id, unique_id, method)
        LEFT JOIN method_forecasts AS part
            ON (part.run_id, part.unique_id, part.method, part.ds) = (whole.run_id, whole.unique_id, member, whole.ds)
        GROUP BY whole.run_id, whole.unique_id, whole.method, whole.ds, whole.forecast
    """,
    "only a pool's members have weight": """
        SELECT included FROM weights LEFT JOIN pools USING (run_id, unique_id, member)
        WHERE starts_with(method, 'islands:') AND member <> '(constant)' AND weight <> 0
    """,
    "intervals nest around the forecast": """
        SELECT lo_95 <= lo_80 AND lo_80 <= forecast AND forecast <= hi_80 AND hi_80 <= hi_95 FROM forecasts
    """,
    "the published forecast is auto's": """
        SELECT published.forecast = own.forecast FROM forecasts AS published
        FULL JOIN (FROM method_forecasts WHERE method = 'auto') AS own USING (run_id, unique_id, ds)
    """,
    "each series has the whole horizon, after its history": """
        SELECT list(step ORDER BY ds) = range(1, horizon + 1) AND min(ds) > series.last_ds
        FROM series JOIN runs USING (run_id) LEFT JOIN forecasts USING (run_id, unique_id)
        GROUP BY run_id, unique_id, horizon, series.last_ds
    """,
    "series describes the observations": """
        SELECT (count(*), min(ds), max(ds)) = (length, first_ds, last_ds)
        FROM series FULL JOIN observations USING (run_id, unique_id)
        GROUP BY run_id, unique_id, length, first_ds, last_ds
    """,
    "a backtest's actual is the observation, after the cutoff": """
        SELECT backtests.y = observations.y AND datediff('month', cutoff, ds) = step
        FROM backtests LEFT JOIN observations USING (run_id, unique_id, ds)
    """,
    "accuracy follows from the backtests": """
        SELECT count(*) = points
            AND abs(avg(y - forecast) - me) < 1e-4
            AND abs(avg(abs(y - forecast)) - mae) < 1e-4
            AND abs(sqrt(avg((y - forecast) ^ 2)) - rmse) < 1e-4
            AND abs(avg(coalesce(200 * abs(y - forecast) / nullif(abs(y) + abs(forecast), 0), 0)) - smape) < 1e-4
            AND abs(avg(100 * abs(y - forecast) / nullif(abs(y), 0)) - mape) < 1e-4
        FROM backtests LEFT JOIN accuracy USING (run_id, unique_id, method)
        GROUP BY run_id, unique_id, method, points, me, mae, rmse, smape, mape
    """,
    "MASE is scaled by the seasonal naive error": """
        WITH changes AS (
            SELECT run_id, unique_id, abs(y - lag(y, 12) OVER (PARTITION BY run_id, unique_id ORDER BY ds)) AS change
            FROM observations
        )
        SELECT abs(mae / avg(change) - mase) < 1e-6
        FROM accuracy JOIN changes USING (run_id, unique_id) GROUP BY run_id, unique_id, method, mae, mase
    """,
    "the leaderboard and the risk table average accuracy": """
        SELECT abs(avg(accuracy.smape) - scores.smape) < 1e-6 AND abs(avg(accuracy.smape) - mean_smape) < 1e-6
        FROM accuracy JOIN method_scores AS scores USING (run_id, method) JOIN risk_measures USING (run_id, method)
        WHERE share_forecast = 1 GROUP BY run_id, method, scores.smape, mean_smape
    """,
    "the order-up-to level is the lead time's forecasts plus safety stock": """
        SELECT abs(sum(forecast) + safety_stock - order_up_to) < 1e-6
        FROM safety_stock JOIN forecasts USING (run_id, unique_id) WHERE step <= lead_time
        GROUP BY run_id, unique_id, lead_time, service_level, safety_stock, order_up_to
    """,
}


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("identities") / "store"
    sparse = pl.when(pl.col("unique_id") == "item 000", pl.col("y").cast(pl.Int64) % 3 > 0).then(0).otherwise("y")
    for months in (39, 40):
        frame = sales(months=months).with_columns(y=sparse)
        store = run_frame(path, frame, origins=9, keep_backtests="all", lead_time=[1, 3])
    return store


@pytest.mark.parametrize("name", IDENTITIES)
def test_identity(store, name):
    holds = query(store, IDENTITIES[name]).to_series()
    assert len(holds) >= 6
    assert holds.fill_null(False).all()


def test_every_id_is_a_series_of_its_run(store):
    tables = query(store, "SELECT table_name FROM duckdb_columns WHERE column_name = 'unique_id'").to_series()
    assert len(tables) > 10
    for table in set(tables) - {"findings", "alerts", "problems", "edits"}:  # these also name series that are gone
        assert query(store, f"FROM {table} ANTI JOIN series AS known USING (run_id, unique_id)").is_empty(), table
