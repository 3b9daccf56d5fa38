SELECT * FROM corpus_stats ORDER BY repeats DESC, kind;
