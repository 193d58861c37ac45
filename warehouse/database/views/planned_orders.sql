FROM orders
WHERE is_planned
UNION ALL
-- The rows of earlier releases are not marked.
FROM orders
WHERE is_planned IS NULL
QUALIFY row_number() OVER (PARTITION BY run_id, unique_id ORDER BY lead_time, service_level) = 1
