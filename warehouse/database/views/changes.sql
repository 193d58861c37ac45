SELECT
    row_number() OVER (
        ORDER BY
            round(weight * abs(forecast_now - forecast_before), 6) DESC NULLS LAST,
            round(weight * abs(order_now - order_before), 6) DESC NULLS LAST,
            unique_id
    ) AS rank,
    revisions.*,
    coalesce(unit_price, unit_cost) * (forecast_now - forecast_before) AS forecast_value_change,
    unit_cost * (order_now - order_before) AS order_value_change
FROM revisions
LEFT JOIN item_values USING (run_id, unique_id)
ORDER BY rank
