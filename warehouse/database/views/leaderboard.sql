SELECT
    scores.*,
    risk.risk_measure,
    risk.ks_p_value
FROM method_scores AS scores
LEFT JOIN risk_measures AS risk USING (run_id, method)
WHERE scores.run_id = (SELECT run_id FROM latest_run)
ORDER BY scores.rank, scores.method
