-- Which sequences come back again and again at a steady distance, as the repeat of a CRISPR array does?
--
-- A gapped repeat is two equal copies with a gap between them. Its period is the distance from one copy to the next.
-- max_gap lifts the default rule that a gap is no longer than the copy.
--
--     gapsql query :memory: --file sql/examples/evenly_spaced_copies.sql

SELECT
    name,
    period,
    count(*) AS pairs,
    min(start_pos) AS first_pos,
    max(end_pos) AS last_pos,
    mode(copy_text ORDER BY copy_text) AS commonest_copy
FROM find('gapped_repeats', 'samples/*.fa', max_gap := 60)
WHERE copy_length >= 20
  AND gap_length >= 20
GROUP BY name, period
HAVING count(*) >= 2
ORDER BY pairs DESC, name, period;
