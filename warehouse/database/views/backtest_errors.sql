WITH weighted AS (
    SELECT
        run_id, method,
        TRY_CAST(weight * points * mean_actual AS DECIMAL(30, 6)) AS sales,
        TRY_CAST(weight * points * mae AS DECIMAL(30, 6)) AS miss,
        TRY_CAST(weight * points * -me AS DECIMAL(30, 6)) AS excess
    FROM accuracy
    JOIN item_values USING (run_id, unique_id)
    WHERE method IN ('auto', 'naive2')
),

-- Decimals add up to the same in any order.
by_method AS (
    SELECT
        run_id, method,
        100 * CAST(sum(miss) AS DOUBLE) / nullif(CAST(sum(sales) AS DOUBLE), 0) AS error,
        100 * CAST(sum(excess) AS DOUBLE) / nullif(CAST(sum(sales) AS DOUBLE), 0) AS bias
    FROM weighted
    GROUP BY run_id, method
)

SELECT run_id, published.error, published.bias, benchmark.error AS benchmark_error, benchmark.bias AS benchmark_bias
FROM (FROM by_method WHERE method = 'auto') AS published
LEFT JOIN (FROM by_method WHERE method = 'naive2') AS benchmark USING (run_id)
ORDER BY run_id
