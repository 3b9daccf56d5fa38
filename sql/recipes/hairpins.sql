-- Hairpins with a loop of at least 3, longest stem first.
-- --set min_stem=12    the shortest stem
-- --set max_loop=100   the longest loop
--
-- `min_gap := 3` would lose every stem that can close further. So this searches with `min_gap := 0`,
-- and opens the innermost pairs until the loop has room.
SELECT error('This recipe needs DNA, and the corpus has none.') WHERE 'dna' NOT IN (SELECT alphabet FROM documents);

SET VARIABLE min_stem = coalesce(getvariable('min_stem'), '12');
SET VARIABLE max_loop = coalesce(getvariable('max_loop'), '100');

WITH opened AS MATERIALIZED (
    SELECT d.doc_id, d.name, r.start_pos, r.end_pos, r.copy_text,
           r.copy_length - greatest(4 - r.gap_length, 0) // 2 AS stem,
           r.end_pos - r.start_pos + 1 - 2 * stem AS loop
    FROM documents d,
         inverted_repeats(d.text, min_gap := 0, min_copy_length := getvariable('min_stem'),
                          max_gap := getvariable('max_loop')) r
    WHERE d.alphabet = 'dna'
), long_stems AS (
    -- `copy_text` is NULL past `max_text`, so these come from the document.
    SELECT doc_id, start_pos, end_pos, upper(substr(text, start_pos, stem)) AS stem_text
    FROM opened JOIN documents USING (doc_id)
    WHERE copy_text IS NULL
)
SELECT name, start_pos, end_pos, stem, loop, coalesce(left(copy_text, stem), stem_text) AS stem_text
FROM opened
LEFT JOIN long_stems USING (doc_id, start_pos, end_pos)
WHERE stem >= getvariable('min_stem')::INTEGER AND loop <= getvariable('max_loop')::INTEGER
ORDER BY stem DESC, doc_id, start_pos, end_pos;
