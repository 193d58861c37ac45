SELECT *
FROM runs
WHERE run_id = (SELECT max(run_id) FROM runs WHERE status = 'completed')
