-- Distances are in half-widths of the 95% interval. docs/reference/operations.md states each rule in words.
WITH previous_run AS (
    SELECT *
    FROM runs
    WHERE status = 'completed' AND run_id < (SELECT run_id FROM latest_run)
    ORDER BY run_id DESC
    LIMIT 1
),

these_series AS MATERIALIZED (
    SELECT run_id, unique_id, class, last_ds, stale
    FROM series
    WHERE unique_id >= getvariable('first_id') AND (unique_id < getvariable('next_id') OR getvariable('next_id') IS NULL)
),

these_forecasts AS (
    SELECT *
    FROM forecasts
    WHERE unique_id >= getvariable('first_id') AND (unique_id < getvariable('next_id') OR getvariable('next_id') IS NULL)
        AND run_id >= (SELECT run_id FROM previous_run)
),

present_series AS (
    SELECT * FROM these_series WHERE run_id = (SELECT run_id FROM latest_run)
),

previous_series AS (
    SELECT * FROM these_series WHERE run_id = (SELECT run_id FROM previous_run)
),

-- For each earlier end of a series, the last run that forecast from there. Age 1 is the most recent.
origins AS (
    SELECT
        unique_id,
        max(past.run_id) AS run_id,
        row_number() OVER (PARTITION BY unique_id ORDER BY past.last_ds DESC) AS age,
        any_value(present.class) AS class
    FROM these_series AS past
    JOIN present_series AS present USING (unique_id)
    WHERE past.last_ds < present.last_ds
    GROUP BY unique_id, past.last_ds
    QUALIFY age <= 6
),

scored AS MATERIALIZED (
    SELECT
        unique_id, ds, step, age, class, y, forecast,
        run_id = (SELECT run_id FROM previous_run) AS is_new,
        (hi_95 - lo_95) / 2 AS half_width,
        greatest(y - hi_95, lo_95 - y) AS beyond,
        y - (lo_80 + hi_80) / 2 AS off_centre
    FROM forecast_vs_actual
    JOIN origins USING (run_id, unique_id)
    WHERE unique_id >= getvariable('first_id') AND (unique_id < getvariable('next_id') OR getvariable('next_id') IS NULL)
        AND ds >= getvariable('first_forecast_ds')
        AND (age = 1 OR step = 1)
),

far_outside AS MATERIALIZED (
    SELECT * FROM scored WHERE age = 1 AND beyond > half_width AND abs(y - forecast) > 0.1 * abs(forecast)
),

-- Any sale of a slow mover may lie outside its interval, so it must also dwarf the earlier ones.
ordinary_sales AS (
    SELECT far_outside.unique_id, far_outside.ds
    FROM far_outside
    JOIN observations AS earlier ON earlier.unique_id = far_outside.unique_id AND earlier.ds < far_outside.ds
    WHERE class = 'intermittent' AND earlier.run_id = (SELECT run_id FROM latest_run)
    GROUP BY far_outside.unique_id, far_outside.ds, far_outside.y
    HAVING abs(far_outside.y) <= 2 * greatest(max(abs(earlier.y)), 1)
),

outliers AS (
    SELECT
        unique_id, 'outlier' AS kind, CASE WHEN beyond > 3 * half_width THEN 'high' ELSE 'medium' END AS severity,
        ds, y AS observed, forecast AS expected, is_new,
        'The actual lies far ' || CASE WHEN y > forecast THEN 'above' ELSE 'below' END || ' the 95% interval.' AS message
    FROM far_outside
    ANTI JOIN ordinary_sales USING (unique_id, ds)
    QUALIFY row_number() OVER (PARTITION BY unique_id ORDER BY beyond DESC, ds) = 1
),

biases AS (
    SELECT
        unique_id, 'bias' AS kind, 'medium' AS severity,
        max(ds) AS ds, avg(y ORDER BY ds) AS observed, avg(forecast ORDER BY ds) AS expected, bool_or(is_new) AS is_new,
        count(*) AS periods,
        'The last six forecasts were all too ' || CASE WHEN min(off_centre) > 0 THEN 'low.' ELSE 'high.' END AS message
    FROM scored
    WHERE step = 1 AND class <> 'intermittent'
    GROUP BY unique_id
    HAVING count(*) = 6
        AND (min(off_centre) > 0 OR max(off_centre) < 0)
        AND count(*) FILTER (abs(off_centre) > 0.5 * half_width) >= 4
),

near_revisions AS (
    SELECT
        unique_id,
        max(ds) AS ds,
        count(*) AS periods,
        -- Sorted, because a sum of floats depends on their order.
        list_avg(list_sort(list(present.forecast))) AS observed,
        list_avg(list_sort(list(past.forecast))) AS expected,
        list_avg(list_sort(list((past.hi_95 - past.lo_95) / 2))) AS half_width
    FROM these_forecasts AS present
    JOIN these_forecasts AS past USING (unique_id, ds)
    WHERE present.run_id > past.run_id AND present.step <= 6
    GROUP BY unique_id
),

jumps AS (
    SELECT
        unique_id, 'jump' AS kind, 'medium' AS severity, ds, observed, expected, periods, true AS is_new,
        'The forecast has ' || CASE WHEN observed > expected THEN 'risen' ELSE 'fallen' END
            || ' sharply since the last run.' AS message
    FROM near_revisions
    JOIN present_series USING (unique_id)
    WHERE abs(observed - expected) > greatest(
        1.5 * half_width, 0.25 * abs(expected), CASE WHEN class = 'intermittent' THEN 1 ELSE 0 END
    )
),

-- With period numbers, how far the end of the data has moved since each run. With dates, NULL.
gains AS MATERIALIZED (
    SELECT
        past.run_id,
        TRY_CAST(CAST(present.last_ds AS VARCHAR) AS BIGINT) - TRY_CAST(CAST(past.last_ds AS VARCHAR) AS BIGINT) AS periods
    FROM runs AS past, latest_run AS present
),

-- Period numbers do not say whether a series ended early, but it shows when only the others grow.
standstills AS (
    SELECT unique_id, max(gains.periods) AS periods
    FROM these_series AS past
    JOIN present_series AS present USING (unique_id, last_ds)
    JOIN gains ON gains.run_id = past.run_id
    WHERE present.class <> 'intermittent' AND gains.periods > 3
    GROUP BY unique_id
),

stale_series AS (
    SELECT
        unique_id, 'stale' AS kind, 'low' AS severity, present.last_ds AS ds,
        coalesce(
            standstills.periods - (SELECT periods FROM gains WHERE run_id = (SELECT run_id FROM previous_run)) <= 3,
            NOT past.stale,
            true
        ) AS is_new,
        'The series has had no value for some time, while others go on.' AS message
    FROM present_series AS present
    LEFT JOIN previous_series AS past USING (unique_id)
    LEFT JOIN standstills USING (unique_id)
    WHERE present.stale OR standstills.periods IS NOT NULL
),

missing_series AS (
    SELECT
        unique_id, 'missing' AS kind, 'low' AS severity, last_ds AS ds, true AS is_new,
        'The series was in the last run and is not in this one.' AS message
    FROM previous_series
    ANTI JOIN present_series USING (unique_id)
),

stock_risks AS MATERIALIZED (
    SELECT
        run_id, unique_id, run_out_chance > 0.5 AS runs_out, excess_stock AS excess, on_hand, on_hand + on_order AS held,
        demand_before_delivery, short_before_delivery, left_at_end
    FROM planned_orders
    WHERE unique_id >= getvariable('first_id') AND (unique_id < getvariable('next_id') OR getvariable('next_id') IS NULL)
        AND run_id >= coalesce((SELECT run_id FROM previous_run), 0)
),

present_risks AS (
    SELECT present.*, past.runs_out AS ran_out, past.excess AS earlier_excess
    FROM stock_risks AS present
    LEFT JOIN stock_risks AS past ON past.unique_id = present.unique_id AND past.run_id < present.run_id
    WHERE present.run_id = (SELECT run_id FROM latest_run)
),

run_outs AS (
    SELECT
        unique_id, 'run_out' AS kind, 'high' AS severity, min(ds) FILTER (stock_out_chance > 0.5) AS ds,
        any_value(on_hand) AS observed,
        any_value(demand_before_delivery) AS expected,
        NOT coalesce(any_value(ran_out), false) AS is_new,
        'The item is likely to run out before an order can arrive.' AS message
    FROM present_risks
    JOIN stock_projections USING (run_id, unique_id)
    WHERE runs_out
    GROUP BY unique_id
),

excesses AS (
    SELECT
        unique_id, 'excess' AS kind, 'low' AS severity, (SELECT last_ds FROM latest_run) AS ds,
        held AS observed, held - excess AS expected, coalesce(earlier_excess, 0) = 0 AS is_new,
        'The stock is more than the item is expected to sell in a year.' AS message
    FROM present_risks
    WHERE excess > 0
),

moves AS (
    SELECT *
    FROM reschedules
    WHERE unique_id >= getvariable('first_id') AND (unique_id < getvariable('next_id') OR getvariable('next_id') IS NULL)
        AND run_id >= coalesce((SELECT run_id FROM previous_run), 0)
),

-- One for each item and action: that of its first open order.
open_order_alerts AS (
    SELECT
        present.unique_id, present.action AS kind, CASE present.action WHEN 'expedite' THEN 'high' ELSE 'low' END AS severity,
        present.due_date AS ds, present.quantity AS observed, past.run_id IS NULL AS is_new,
        'The open order of ' || regexp_replace(CAST(round(present.quantity, 3) AS VARCHAR), '\.0$', '') || ', due '
            || CAST(present.due_date AS VARCHAR) || ', ' || CASE
            WHEN present.needed_date IS NULL THEN 'is not needed within a year. Put it off, or cancel it.'
            WHEN present.action = 'defer' THEN 'is not needed until ' || CAST(present.needed_date AS VARCHAR) || '. Put it off.'
            ELSE 'is needed by ' || CAST(present.needed_date AS VARCHAR) || '. Hurry it.'
        END AS message
    FROM moves AS present
    LEFT JOIN moves AS past
        ON past.run_id < present.run_id AND past.unique_id = present.unique_id AND past.action = present.action
        AND past.due_date = present.due_date
    WHERE present.run_id = (SELECT run_id FROM latest_run)
    QUALIFY row_number() OVER (PARTITION BY present.unique_id, present.action ORDER BY present.due_date) = 1
),

input_problems AS (
    SELECT run_id, unique_id, kind, min(message) AS message, count(*) AS problems
    FROM problems
    WHERE kind IN (
            'unreadable', 'no_sales', 'no_id', 'negative_stock', 'zero_pack', 'overdue', 'doubtful', 'sales', 'review',
            'time_limit', 'left_over', 'bound', 'old_input', 'edit'
        )
        AND coalesce(unique_id, '') >= getvariable('first_id')
        AND (coalesce(unique_id, '') < getvariable('next_id') OR getvariable('next_id') IS NULL)
        AND run_id >= coalesce((SELECT run_id FROM previous_run), 0)
    GROUP BY run_id, unique_id, kind
),

input_alerts AS (
    SELECT
        present.unique_id, present.kind,
        CASE
            WHEN present.kind IN ('unreadable', 'old_input') THEN 'high'
            WHEN present.kind IN ('no_sales', 'time_limit') THEN 'low'
            ELSE 'medium'
        END AS severity,
        past.run_id IS NULL OR (present.unique_id IS NULL AND present.message <> past.message) AS is_new,
        present.message || CASE
            WHEN present.problems > 1 THEN ' The table problems has ' || (present.problems - 1) || ' more.' ELSE ''
        END AS message
    FROM input_problems AS present
    LEFT JOIN input_problems AS past
        ON past.run_id < present.run_id AND past.kind = present.kind
        AND past.unique_id IS NOT DISTINCT FROM present.unique_id
    WHERE present.run_id = (SELECT run_id FROM latest_run)
),

-- A run that was held back is no measure, or the second night of a broken load would pass.
last_good_run AS (
    SELECT *
    FROM runs
    WHERE status = 'completed' AND held IS NULL AND run_id < (SELECT run_id FROM latest_run)
    ORDER BY run_id DESC
    LIMIT 1
),

shrinkage AS (
    SELECT
        'shrunk' AS kind, 'high' AS severity, present.last_ds AS ds, true AS is_new,
        present.series_count < 0.8 * past.series_count AS lost_series,
        CAST(CASE WHEN lost_series THEN present.series_count ELSE present.observation_count END AS DOUBLE) AS observed,
        CAST(CASE WHEN lost_series THEN past.series_count ELSE past.observation_count END AS DOUBLE) AS expected,
        'The input has far fewer ' || CASE WHEN lost_series THEN 'series' ELSE 'values' END
            || ' than in the last run.' AS message
    FROM latest_run AS present, last_good_run AS past
    WHERE observed < 0.8 * expected AND getvariable('first_id') = ''  -- once, with the first range
)

SELECT
    (SELECT run_id FROM latest_run) AS run_id, unique_id, kind, severity, ds, observed, expected, is_new, message,
    CASE
        WHEN kind IN ('outlier', 'bias', 'jump') THEN abs(observed - expected) * coalesce(periods, 1) * price
        WHEN kind IN ('run_out', 'expedite') THEN short_before_delivery * price
        WHEN kind = 'excess' THEN excess * cost
        WHEN kind = 'defer' THEN observed * cost
        WHEN kind = 'left_over' THEN left_at_end * cost
        ELSE mean_sales * price
    END AS value_at_stake
FROM (
    FROM outliers
    UNION ALL BY NAME FROM biases
    UNION ALL BY NAME FROM jumps
    UNION ALL BY NAME FROM stale_series
    UNION ALL BY NAME FROM missing_series
    UNION ALL BY NAME FROM run_outs
    UNION ALL BY NAME FROM excesses
    UNION ALL BY NAME FROM open_order_alerts
    UNION ALL BY NAME FROM input_alerts
    UNION ALL BY NAME FROM shrinkage
)
LEFT JOIN present_risks USING (unique_id)
LEFT JOIN (
    SELECT unique_id, mean_sales, coalesce(unit_price, unit_cost) AS price, coalesce(unit_cost, unit_price) AS cost
    FROM item_values
    WHERE run_id = (SELECT run_id FROM latest_run)
) USING (unique_id)
ORDER BY unique_id NULLS FIRST, kind
