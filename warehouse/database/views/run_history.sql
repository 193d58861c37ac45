WITH backtested AS (
    SELECT
        run_id,
        max(smape) FILTER (method = 'auto') AS backtest_smape,
        max(smape) FILTER (method = 'naive2') AS benchmark_smape,
        max(relative_error) FILTER (method = 'auto') AS relative_error
    FROM method_scores
    GROUP BY run_id
),

-- Sorted, because a sum of floats depends on their order.
weighted AS (
    SELECT
        run_id,
        list_sum(list_sort(list(error * sales))) / list_sum(list_sort(list(sales))) AS realised_error,
        list_sum(list_sort(list(benchmark_error * sales))) / list_sum(list_sort(list(sales))) AS realised_benchmark_error
    FROM realised_errors
    WHERE sales > 0
    GROUP BY run_id
)

SELECT
    run_id, status, cause, started_at, finished_at, seconds, last_ds, series_count, observation_count, horizon,
    backtest_smape, benchmark_smape, relative_error,
    scored_forecasts, realised_smape, realised_coverage_80, realised_coverage_95, kind, held,
    realised_error, realised_benchmark_error, error AS backtest_error, benchmark_error AS backtest_benchmark_error
FROM runs
LEFT JOIN backtested USING (run_id)
LEFT JOIN realised_accuracy USING (run_id)
LEFT JOIN weighted USING (run_id)
LEFT JOIN backtest_errors USING (run_id)
ORDER BY run_id DESC
