WITH previous_run AS (
    SELECT run_id
    FROM runs
    WHERE status = 'completed' AND run_id < (SELECT run_id FROM latest_run)
    ORDER BY run_id DESC
    LIMIT 1
),

these_series AS MATERIALIZED (
    SELECT
        unique_id,
        min(run_id) > (SELECT run_id FROM previous_run) AS is_new,
        max(run_id) < (SELECT run_id FROM latest_run) AS is_gone,
        arg_max(last_ds, run_id) > arg_min(last_ds, run_id) AS has_grown
    FROM series
    WHERE unique_id >= getvariable('first_id') AND (unique_id < getvariable('next_id') OR getvariable('next_id') IS NULL)
        AND run_id >= (SELECT run_id FROM previous_run)
    GROUP BY unique_id
),

these_forecasts AS MATERIALIZED (
    SELECT run_id, unique_id, ds, forecast, forecast - coalesce(before_overrides, forecast) AS overrides
    FROM forecasts
    WHERE unique_id >= getvariable('first_id') AND (unique_id < getvariable('next_id') OR getvariable('next_id') IS NULL)
        AND run_id >= (SELECT run_id FROM previous_run)
),

-- Sorted, because a sum of floats depends on their order.
parts AS (
    SELECT
        run_id, unique_id, ds,
        list_sum(list_sort(list(value) FILTER (part = 'life cycle'))) AS life_cycle,
        list_sum(list_sort(list(value) FILTER (part <> 'life cycle'))) AS drivers
    FROM forecast_parts
    WHERE unique_id >= getvariable('first_id') AND (unique_id < getvariable('next_id') OR getvariable('next_id') IS NULL)
        AND run_id >= (SELECT run_id FROM previous_run) AND part NOT IN ('baseline', 'overrides') AND value <> 0
    GROUP BY run_id, unique_id, ds
),

with_parts AS MATERIALIZED (
    SELECT run_id, unique_id, ds, forecast, overrides, coalesce(drivers, 0) AS drivers, coalesce(life_cycle, 0) AS life_cycle
    FROM these_forecasts
    LEFT JOIN parts USING (run_id, unique_id, ds)
),

shared AS (
    SELECT
        unique_id,
        list_sum(list_sort(list(past.forecast))) AS forecast_before,
        list_sum(list_sort(list(present.forecast))) AS forecast_now,
        list_sum(list_sort(list(present.overrides - past.overrides))) AS from_overrides,
        list_sum(list_sort(list(present.drivers - past.drivers))) AS from_drivers,
        list_sum(list_sort(list(present.life_cycle - past.life_cycle))) AS from_life_cycle
    FROM with_parts AS present
    JOIN with_parts AS past USING (unique_id, ds)
    WHERE present.run_id > past.run_id
    GROUP BY unique_id
),

new_sales AS (
    SELECT unique_id, list_sum(list_sort(list(y))) AS sold, list_sum(list_sort(list(forecast))) AS forecast_of_sold
    FROM forecast_vs_actual
    WHERE unique_id >= getvariable('first_id') AND (unique_id < getvariable('next_id') OR getvariable('next_id') IS NULL)
        AND run_id = (SELECT run_id FROM previous_run) AND ds >= getvariable('first_forecast_ds')
    GROUP BY unique_id
),

corrections AS (
    SELECT unique_id, true AS is_corrected
    FROM adjustments
    WHERE unique_id >= getvariable('first_id') AND (unique_id < getvariable('next_id') OR getvariable('next_id') IS NULL)
        AND run_id >= (SELECT run_id FROM previous_run) AND kind = 'correction'
    GROUP BY unique_id
    HAVING count(*) < 2 * count(DISTINCT (ds, used))
),

these_orders AS MATERIALIZED (
    SELECT run_id, unique_id, order_quantity, on_hand, on_order, for_budget, for_planner, order_date
    FROM planned_orders
    WHERE unique_id >= getvariable('first_id') AND (unique_id < getvariable('next_id') OR getvariable('next_id') IS NULL)
        AND run_id >= (SELECT run_id FROM previous_run)
),

compared AS (
    SELECT
        these_series.*, shared.* EXCLUDE (unique_id), sold, forecast_of_sold, is_corrected, past, present,
        forecast_now - forecast_before - from_overrides - from_drivers - from_life_cycle AS from_history,
        -- A smaller part is not worth a word.
        greatest(0.02 * abs(forecast_now - forecast_before), 0.05) AS notable
    FROM these_series
    LEFT JOIN shared USING (unique_id)
    LEFT JOIN new_sales USING (unique_id)
    LEFT JOIN corrections USING (unique_id)
    LEFT JOIN (FROM these_orders WHERE run_id = (SELECT run_id FROM previous_run)) AS past USING (unique_id)
    LEFT JOIN (FROM these_orders WHERE run_id = (SELECT run_id FROM latest_run)) AS present USING (unique_id)
),

explained AS (
    SELECT
        *,
        concat_ws(
            ' ',
            if(is_new, 'It is new in this run.', NULL),
            if(is_gone, 'It is not in this run.', NULL),
            if(abs(from_overrides) > notable, format('Overrides: {:+.1f}.', from_overrides), NULL),
            if(abs(from_drivers) > notable, format('Prices, promotions and holidays: {:+.1f}.', from_drivers), NULL),
            if(abs(from_life_cycle) > notable, format('Its launch or end: {:+.1f}.', from_life_cycle), NULL),
            CASE
                WHEN abs(from_history) <= notable THEN NULL
                WHEN is_corrected AND has_grown THEN 'A correction of past demand, and new sales'
                WHEN is_corrected THEN 'A correction of past demand'
                WHEN sold IS NOT NULL THEN format('Sales of {:.1f} where {:.1f} was forecast', sold, forecast_of_sold)
                WHEN has_grown THEN 'New sales'
                ELSE 'Changes to the sales, the settings or the days on sale'
            END || format(': {:+.1f}.', from_history)
        ) AS forecast_cause,
        if(
            present.order_quantity <> past.order_quantity,
            concat_ws(
                ' ',
                if(present.on_hand <> past.on_hand, format('On hand {:.1f}, was {:.1f}.', present.on_hand, past.on_hand), NULL),
                if(present.on_order <> past.on_order, format('On order {:.1f}, was {:.1f}.', present.on_order, past.on_order), NULL),
                if(present.for_budget <> past.for_budget, 'The budget takes another share.', NULL),
                if(coalesce(present.for_planner, 0) <> coalesce(past.for_planner, 0), 'An edit has set an order.', NULL),
                if(present.order_date IS NULL, 'It cannot be ordered today.', NULL),
                if(past.order_date IS NULL, 'It could not be ordered then.', NULL)
            ),
            NULL
        ) AS order_cause
    FROM compared
)

SELECT
    (SELECT run_id FROM latest_run) AS run_id, unique_id,
    forecast_before, forecast_now, past.order_quantity AS order_before, present.order_quantity AS order_now,
    CASE
        WHEN forecast_cause = '' AND order_cause = '' THEN 'Other terms or dates, or the other lines of its order.'
        ELSE nullif(regexp_replace(trim(concat_ws(' ', forecast_cause, order_cause)), '\.0\b', '', 'g'), '')
    END AS cause
FROM explained
ORDER BY unique_id
