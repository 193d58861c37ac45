WITH weighted AS (
    SELECT
        run_id, ds,
        coalesce(weight, 1) * abs(y) AS sales,
        coalesce(weight, 1) * (published.forecast - y) AS excess,
        coalesce(weight, 1) * (benchmark.forecast - y) AS benchmark_excess
    FROM forecast_vs_actual AS published
    LEFT JOIN item_values USING (run_id, unique_id)
    LEFT JOIN benchmark_forecasts AS benchmark USING (run_id, unique_id, ds)
    WHERE ds >= getvariable('first_forecast_ds')
),

-- Decimals add up to the same in any order.
sums AS (
    SELECT
        run_id, ds, count(*) AS series,
        CAST(sum(TRY_CAST(sales AS DECIMAL(30, 6))) AS DOUBLE) AS sales,
        CAST(sum(TRY_CAST(abs(excess) AS DECIMAL(30, 6))) AS DOUBLE) AS miss,
        CAST(sum(TRY_CAST(excess AS DECIMAL(30, 6))) AS DOUBLE) AS excess,
        CAST(sum(TRY_CAST(abs(benchmark_excess) AS DECIMAL(30, 6))) AS DOUBLE) AS benchmark_miss,
        CAST(sum(TRY_CAST(benchmark_excess AS DECIMAL(30, 6))) AS DOUBLE) AS benchmark_excess,
        CAST(sum(TRY_CAST(sales AS DECIMAL(30, 6))) FILTER (benchmark_excess IS NOT NULL) AS DOUBLE) AS benchmark_sales
    FROM weighted
    GROUP BY run_id, ds
)

SELECT
    run_id, ds, series, sales,
    100 * miss / nullif(sales, 0) AS error,
    100 * excess / nullif(sales, 0) AS bias,
    100 * benchmark_miss / nullif(benchmark_sales, 0) AS benchmark_error,
    100 * benchmark_excess / nullif(benchmark_sales, 0) AS benchmark_bias
FROM sums
ORDER BY run_id, ds
