-- What `gapsql stats` writes for programs: each kind's counts, and the bounds that it was found with.
SELECT stats.*, settings.bounds
FROM corpus_stats stats
JOIN corpus_settings settings USING (kind)
ORDER BY kind;
