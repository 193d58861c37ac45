SELECT *
FROM safety_stock
WHERE run_id = (SELECT run_id FROM latest_run)
