SELECT
    run_id,
    count(*) AS scored_forecasts,
    -- Decimals add up to the same in any order.
    CAST(sum(CAST(smape AS DECIMAL(15, 9))) AS DOUBLE) / count(*) AS realised_smape,
    100 * count(*) FILTER (within_80) / count(*) AS realised_coverage_80,
    100 * count(*) FILTER (within_95) / count(*) AS realised_coverage_95
FROM forecast_vs_actual
WHERE ds >= getvariable('first_forecast_ds')
GROUP BY run_id
ORDER BY run_id
