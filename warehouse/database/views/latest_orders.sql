SELECT *
FROM orders
WHERE run_id = (SELECT run_id FROM latest_run)
