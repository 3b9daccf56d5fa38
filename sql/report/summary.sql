-- The counts of the repeats that the corpus stores, by kind.
SELECT *
FROM corpus_stats
ORDER BY repeats DESC, kind;
