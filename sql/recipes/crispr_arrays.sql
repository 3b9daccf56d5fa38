-- CRISPR arrays: copies of a repeat of 23 to 50, with spacers of 20 to 60 that are unlike each other.
-- --set min_copies=3   the shortest array
--
-- An array is followed through copies with up to a quarter of their letters changed, and to the record's ends.
-- `shortest_copy` is the repeat as the copy that is nearest to the consensus spells it.
SELECT error('This recipe needs DNA, and the corpus has none.') WHERE 'dna' NOT IN (SELECT alphabet FROM documents);

CREATE OR REPLACE TEMP TABLE gapsql_found AS
SELECT d.doc_id, d.name, r.*
FROM gapsql_batch('documents') d, gapsql_crispr_arrays(d.text) r
WHERE d.alphabet = 'dna' AND r.copies >= coalesce(getvariable('min_copies'), '3')::INTEGER;

SELECT name, start_pos, end_pos, copies, period, best_copy AS shortest_copy, consensus, spacers
FROM gapsql_found
ORDER BY copies DESC, doc_id, start_pos;
