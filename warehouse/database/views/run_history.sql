WITH backtested AS (
    SELECT
        run_id,
        max(smape) FILTER (method = 'auto') AS backtest_smape,
        max(smape) FILTER (method = 'naive2') AS benchmark_smape,
        max(relative_error) FILTER (method = 'auto') AS relative_error
    FROM method_scores
    GROUP BY run_id
)

SELECT
    run_id, status, cause, started_at, finished_at, seconds, last_ds, series_count, observation_count, horizon,
    backtest_smape, benchmark_smape, relative_error,
    scored_forecasts, realised_smape, realised_coverage_80, realised_coverage_95, kind, held
FROM runs
LEFT JOIN backtested USING (run_id)
LEFT JOIN realised_accuracy USING (run_id)
ORDER BY run_id DESC
