-- Hairpins with a loop of at least 3, one for each locus, longest stem first.
-- --set min_stem=12        the shortest stem
-- --set max_loop=100       the longest loop
-- --set max_mismatches=0   in the stem; each needs two base pairs between it and the stem's end
--
-- `min_gap := 3` would lose every stem that can close further. So this searches with `min_gap := 0`,
-- and opens the innermost pairs until the loop has room. Of hairpins that overlap, the one with the best score stays.
SELECT error('This recipe needs DNA, and the corpus has none.') WHERE 'dna' NOT IN (SELECT alphabet FROM documents);

SET VARIABLE min_stem = coalesce(getvariable('min_stem'), '12')::INTEGER;
SET VARIABLE max_loop = coalesce(getvariable('max_loop'), '100')::INTEGER;
SET VARIABLE max_mismatches = coalesce(getvariable('max_mismatches'), '0')::INTEGER;
SELECT error('max_mismatches must be from 0 to a fifth of min_stem.')
WHERE 5 * getvariable('max_mismatches') NOT BETWEEN 0 AND getvariable('min_stem');

CREATE OR REPLACE TEMP TABLE gapsql_found AS
WITH found AS (
    SELECT d.doc_id, r.start_pos, r.end_pos, r.copy_length, r.gap_length, r.copy_text, 0 AS mismatches
    FROM gapsql_batch('documents') d,
         inverted_repeats(d.text, min_gap := 0, min_copy_length := getvariable('min_stem'),
                          max_gap := getvariable('max_loop')) r
    WHERE d.alphabet = 'dna'
    UNION ALL
    -- A mild penalty takes in mismatches near the ends. A harsh one finds the stems to which that adds too many.
    SELECT d.doc_id, r.start_pos, r.end_pos, r.copy_length, r.gap_length, r.copy_text, r.mismatches
    FROM gapsql_batch('documents') d, unnest([3, 7]) p(penalty),
         approximate_inverted_repeats(
             d.text, greatest(2 * getvariable('min_stem') - (2 + penalty) * getvariable('max_mismatches'), 8), penalty,
             min_copy_length := getvariable('min_stem'), max_gap := getvariable('max_loop')) r
    WHERE d.alphabet = 'dna' AND getvariable('max_mismatches') > 0
      AND r.mismatches BETWEEN 1 AND getvariable('max_mismatches')
), opened AS (
    SELECT *, copy_length - greatest(4 - gap_length, 0) // 2 AS stem, end_pos - start_pos + 1 - 2 * stem AS loop
    FROM found
), wanted AS (
    SELECT *, start_pos > coalesce(max(end_pos) OVER earlier, 0) AS begins_locus
    FROM opened
    WHERE stem >= getvariable('min_stem') AND loop <= getvariable('max_loop')
    WINDOW earlier AS (PARTITION BY doc_id ORDER BY start_pos, end_pos ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)
), best AS MATERIALIZED (
    FROM (SELECT *, count(*) FILTER (begins_locus) OVER (PARTITION BY doc_id ORDER BY start_pos) AS locus FROM wanted)
    QUALIFY row_number() OVER (PARTITION BY doc_id, locus ORDER BY stem - 3 * mismatches DESC, loop, start_pos) = 1
), long_stems AS (
    -- `copy_text` is NULL past `max_text`, so these come from the document.
    SELECT doc_id, start_pos, upper(substr(text, start_pos, stem)) AS stem_text
    FROM best JOIN gapsql_batch('documents') USING (doc_id)
    WHERE copy_text IS NULL
)
SELECT doc_id, start_pos, end_pos, stem, loop, coalesce(left(copy_text, stem), stem_text) AS stem_text, mismatches
FROM best
LEFT JOIN long_stems USING (doc_id, start_pos);

SELECT name, found.* EXCLUDE doc_id
FROM gapsql_found found JOIN documents USING (doc_id)
ORDER BY stem DESC, doc_id, start_pos, end_pos;
