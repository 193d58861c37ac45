WITH stages AS MATERIALIZED (
    SELECT stage, reason, unique_id, ds, y - forecast AS error, y - earlier_forecast AS earlier_error
    FROM forecast_stages
),

-- A group is judged on its sum, as that is what was forecast or overridden.
group_errors AS (
    SELECT level, group_name, stage, sum(error) AS error, sum(earlier_error) AS earlier_error
    FROM stages
    JOIN group_members USING (unique_id)
    WHERE run_id = (SELECT run_id FROM latest_run)
    GROUP BY level, group_name, stage, ds
),

errors AS (
    SELECT 'all' AS scope, NULL AS level, 'all' AS name, stage, error, earlier_error FROM stages
    UNION ALL SELECT 'series', NULL, unique_id, stage, error, earlier_error FROM stages
    UNION ALL SELECT 'reason', NULL, reason, stage, error, earlier_error FROM stages WHERE reason IS NOT NULL
    UNION ALL SELECT 'group', level, group_name, stage, error, earlier_error FROM group_errors
)

SELECT
    scope, level, name, stage,
    count(*) AS points,
    avg(abs(error)) AS mae,
    avg(error) AS me,
    avg(abs(earlier_error)) AS earlier_mae,
    100 * (1 - mae / nullif(earlier_mae, 0)) AS value_added
FROM errors
GROUP BY scope, level, name, stage
