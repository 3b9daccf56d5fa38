-- The documents, counted by the share of their characters that came before.
-- A document is in the step of 5% at which its share ends, and in step 0 if it has none.
SELECT ceil(20 * later - 1e-9)::INTEGER AS step,
       count(*) AS documents,
       sum(characters)::BIGINT AS characters,
       round(sum(later * characters))::BIGINT AS duplicate
FROM gapsql_duplicates
GROUP BY step
ORDER BY step;
