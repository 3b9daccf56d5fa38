-- Which genome is more repetitive, once its size is taken into account?
--
-- read_documents gives each record's length. The repeats are counted as they stream by, so none are held.
--
--     gapsql query :memory: --file sql/examples/compare_genomes.sql

WITH counted AS (
    SELECT
        source,
        name,
        count(*) AS repeats,
        max(copy_length) AS longest_copy,
        median(period) AS median_period,
        avg(exponent) AS mean_exponent
    FROM find('gapped_repeats', 'samples/*.fa', alpha := 10)  -- the period is at most 10 times the copy's length
    WHERE copy_length >= 10
    GROUP BY source, name
)
SELECT
    name,
    documents.length AS bases,
    coalesce(repeats, 0) AS repeats,
    coalesce(repeats, 0) * 10000 / documents.length AS per_10_kb,
    longest_copy,
    median_period,
    mean_exponent
FROM read_documents('samples/*.fa') AS documents
LEFT JOIN counted USING (source, name)  -- a record without repeats keeps its row
ORDER BY per_10_kb DESC;
