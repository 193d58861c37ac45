-- For each period, the last run that forecast it is the one whose numbers were in force.
WITH published AS (
    SELECT run_id, unique_id, ds, y, forecast
    FROM forecast_vs_actual
    QUALIFY row_number() OVER (PARTITION BY unique_id, ds ORDER BY run_id DESC) = 1
),

last_values AS (
    SELECT series.run_id, unique_id, y AS naive
    FROM series
    JOIN observations USING (unique_id)
    WHERE observations.run_id = (SELECT run_id FROM latest_run) AND ds = last_ds
),

cells AS (
    SELECT
        run_id, unique_id, ds, y, reason, naive, published.forecast,
        coalesce(before_overrides, published.forecast) AS lpf
    FROM published
    LEFT JOIN last_values USING (run_id, unique_id)
    LEFT JOIN overridden_forecasts USING (run_id, unique_id, ds)
)

SELECT run_id, unique_id, ds, 'lpf' AS stage, NULL AS reason, y, lpf AS forecast, naive AS earlier_forecast
FROM cells
WHERE naive IS NOT NULL
UNION ALL
SELECT run_id, unique_id, ds, 'naive', NULL, y, naive, NULL
FROM cells
WHERE naive IS NOT NULL
UNION ALL
SELECT run_id, unique_id, ds, source, NULL, y, outside_forecasts.forecast, lpf
FROM cells
JOIN outside_forecasts USING (run_id, unique_id, ds)
UNION ALL
SELECT run_id, unique_id, ds, 'overridden', reason, y, forecast, lpf
FROM cells
WHERE reason IS NOT NULL
