SELECT
    row_number() OVER (
        ORDER BY
            CASE severity WHEN 'high' THEN 1 WHEN 'medium' THEN 2 ELSE 3 END,
            unique_id IS NOT NULL,
            abs(observed - expected) DESC NULLS LAST,
            unique_id,
            kind
    ) AS rank,
    findings.*,
    item_attributes.* EXCLUDE (run_id, unique_id)
FROM findings
LEFT JOIN item_attributes USING (run_id, unique_id)
ORDER BY rank
