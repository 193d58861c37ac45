WITH censored AS (
    SELECT run_id, unique_id, ds FROM adjustments WHERE kind IN ('stock_out', 'part_period', 'closed')
),

corrections AS (
    SELECT run_id, unique_id, ds, used FROM adjustments WHERE kind = 'correction'
),

actuals AS (
    SELECT unique_id, ds, coalesce(used, y) AS y
    FROM observations
    ANTI JOIN censored USING (run_id, unique_id, ds)
    LEFT JOIN corrections USING (run_id, unique_id, ds)
    WHERE run_id = (SELECT run_id FROM latest_run) AND coalesce(used, y) IS NOT NULL
    UNION ALL
    SELECT unique_id, ds, y FROM former_actuals WHERE run_id = (SELECT run_id FROM latest_run)
),

past_forecasts AS (
    SELECT *
    FROM forecasts
    WHERE run_id < (SELECT run_id FROM latest_run) AND ds <= (SELECT last_ds FROM latest_run)
)

SELECT
    run_id, unique_id, ds, step, forecast, lo_80, hi_80, lo_95, hi_95, y,
    y - forecast AS error,
    coalesce(200 * abs(y - forecast) / nullif(abs(y) + abs(forecast), 0), 0) AS smape,
    y >= lo_80 AND y <= hi_80 AS within_80,
    y >= lo_95 AND y <= hi_95 AS within_95
FROM past_forecasts
JOIN actuals USING (unique_id, ds)
