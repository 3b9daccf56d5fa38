-- Long copies at any distance, on both strands, within and between records, grouped into families.
-- --set min_length=100   the shortest exact copy
-- --set max_gap=500      exact pieces this close are one locus, if their other copies lie as far apart
--
-- A row is a locus. Loci that share an exact copy are in one family, and so are their relatives in turn.
-- Families are numbered by their bases, most first. `strand` is relative to a family's first locus.
SELECT error('This recipe needs DNA, and the corpus has none.') WHERE 'dna' NOT IN (SELECT alphabet FROM documents);

WITH dna AS (
    SELECT doc_id, text FROM documents WHERE alphabet = 'dna'
)
SELECT name, start_pos, end_pos, end_pos - start_pos + 1 AS length, strand, family, copies
FROM gapsql_families('dna', coalesce(getvariable('min_length'), '100'), coalesce(getvariable('max_gap'), '500'))
JOIN (SELECT doc_id, name FROM documents) USING (doc_id)
ORDER BY family, doc_id, start_pos;
