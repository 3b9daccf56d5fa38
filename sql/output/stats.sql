SELECT stats.*, settings.bounds
FROM corpus_stats stats
JOIN corpus_settings settings USING (kind)
ORDER BY kind;
