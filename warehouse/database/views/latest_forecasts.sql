SELECT *
FROM forecasts
WHERE run_id = (SELECT run_id FROM latest_run)
