SELECT *
FROM series
WHERE run_id = (SELECT run_id FROM latest_run)
