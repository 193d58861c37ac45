SELECT
    row_number() OVER (
        ORDER BY
            CASE severity WHEN 'high' THEN 1 WHEN 'medium' THEN 2 ELSE 3 END,
            unique_id IS NOT NULL,
            abs(observed - expected) DESC NULLS LAST,
            unique_id,
            kind
    ) AS rank,
    *
FROM findings
ORDER BY rank
