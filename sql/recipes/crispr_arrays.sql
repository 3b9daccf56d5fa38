-- CRISPR-like arrays: chains of gapped repeats with copies of 23 to 50 and gaps of 20 to 60.
-- --set min_copies=2   the shortest chain
--
-- Two repeats are linked if the right copy of one overlaps the left copy of the next.
-- A copy with a mutation ends a chain, since repeats are exact.
SELECT error('This recipe needs DNA, and the corpus has none.') WHERE 'dna' NOT IN (SELECT alphabet FROM documents);

WITH links AS (
    SELECT d.doc_id, d.name, r.*,
           r.start_pos <= lag(r.end_pos) OVER along AND r.left_end_pos >= lag(r.right_start_pos) OVER along AS linked
    FROM documents d,
         gapped_repeats(d.text, alphabet := d.alphabet, min_copy_length := 23, min_gap := 20, max_gap := 60) r
    WHERE d.alphabet = 'dna' AND r.copy_length <= 50
    WINDOW along AS (PARTITION BY d.doc_id ORDER BY r.start_pos, r.period)
), chains AS (
    SELECT *, count(*) FILTER (linked IS NOT true) OVER (PARTITION BY doc_id ORDER BY start_pos, period) AS chain
    FROM links
)
SELECT name, min(start_pos) AS start_pos, max(end_pos) AS end_pos, count(*) + 1 AS copies,
       round(avg(period))::INTEGER AS period, arg_min(copy_text, (copy_length, start_pos)) AS shortest_copy
FROM chains
GROUP BY doc_id, name, chain
HAVING copies >= coalesce(getvariable('min_copies'), '2')::INTEGER
ORDER BY copies DESC, doc_id, 2;
