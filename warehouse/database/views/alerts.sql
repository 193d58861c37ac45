SELECT
    row_number() OVER (
        ORDER BY
            NOT (unique_id IS NULL AND severity = 'high'),
            round(value_at_stake, 2) DESC NULLS LAST,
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
WHERE NOT EXISTS (
    FROM edits
    WHERE edits.alert = findings.kind AND edits.unique_id IS NOT DISTINCT FROM findings.unique_id
        AND edits.undone_by IS NULL AND edits.until > now()
)
ORDER BY rank
