-- CRISPR-like arrays: chains of gapped repeats with copies of 23 to 50 and gaps of 20 to 60.
-- --set min_copies=2   the shortest chain
--
-- Two repeats are linked if the right copy of one overlaps the left copy of the next.
-- Repeats are exact and maximal. So a copy with a mutation ends a chain, and so do spacers that happen
-- to agree at their ends, if that takes the copies past 50 or the gap below 20.
SELECT error('This recipe needs DNA, and the corpus has none.') WHERE 'dna' NOT IN (SELECT alphabet FROM documents);

WITH found AS (
    SELECT d.doc_id, d.name, r.*
    FROM documents d,
         gapped_repeats(d.text, alphabet := d.alphabet, min_copy_length := 23, min_gap := 20, max_gap := 60) r
    WHERE d.alphabet = 'dna' AND r.copy_length <= 50
), tandem AS (
    -- A long run holds such repeats too, but has no spacers.
    SELECT d.doc_id, r.start_pos, r.end_pos
    FROM documents d, runs(d.text, alphabet := d.alphabet, min_length := 66, max_period := 55, max_text := 0) r
    WHERE d.alphabet = 'dna'
), links AS (
    SELECT *, start_pos <= lag(end_pos) OVER along AND left_end_pos >= lag(right_start_pos) OVER along AS linked
    FROM found ANTI JOIN tandem USING (doc_id, start_pos, end_pos)
    WINDOW along AS (PARTITION BY doc_id ORDER BY start_pos, period)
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
