-- The share of each document that repeats cover, with overlaps counted once, highest first.
-- --set min_copy_length=30   the shortest copy, in letters; for documents in words the default is 6
-- --set max_gap=10000        how far apart the copies may lie
--
-- Looping machine output and boilerplate come out on top. `overlapping` brings in the runs.
-- This searches the stored texts, so it does not depend on the corpus's bounds.
CREATE OR REPLACE TEMP TABLE gapsql_found AS
WITH found AS (
    SELECT d.doc_id, r.*
    FROM gapsql_batch('documents') d,
         gapped_repeats(d.text, alphabet := d.alphabet, overlapping := true, max_text := 0,
                        min_copy_length := coalesce(getvariable('min_copy_length'), if(d.alphabet = 'words', '6', '30')),
                        max_gap := coalesce(getvariable('max_gap'), '10000')) r
), copies AS (
    SELECT doc_id, unnest([start_pos, right_start_pos]) AS first, unnest([left_end_pos, end_pos]) AS last
    FROM found
), reached AS (
    SELECT *, max(last) OVER (PARTITION BY doc_id ORDER BY first, last
                              ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) AS before
    FROM copies
)
SELECT doc_id, sum(greatest(last - greatest(first - 1, before), 0))::BIGINT AS covered
FROM reached
GROUP BY doc_id;

SELECT doc_id, name, characters::BIGINT AS characters, coalesce(c.covered, 0) AS covered,
       round(coalesce(c.covered / characters, 0), 4) AS share
FROM gapsql_sizes('documents')
LEFT JOIN gapsql_found c USING (doc_id)
ORDER BY share DESC, doc_id;
