-- CRISPR arrays: copies of a repeat of 23 to 50, with spacers of 20 to 60 that are unlike each other.
-- --set min_copies=3   the shortest array
--
-- An array is followed through copies with up to a quarter of their letters changed, and to the record's ends.
-- `shortest_copy` is the repeat as the copy that is nearest to the consensus spells it.
SELECT error('This recipe needs DNA, and the corpus has none.') WHERE 'dna' NOT IN (SELECT alphabet FROM documents);

SELECT d.name, r.start_pos, r.end_pos, r.copies, r.period, r.best_copy AS shortest_copy, r.consensus, r.spacers
FROM documents d, gapsql_crispr_arrays(d.text) r
WHERE d.alphabet = 'dna' AND r.copies >= coalesce(getvariable('min_copies'), '3')::INTEGER
ORDER BY r.copies DESC, d.doc_id, r.start_pos;
