-- What `gapsql stats` shows to people: each kind's counts, rounded.
SELECT * REPLACE (round(per_1000_letters, 2) AS per_1000_letters, round(max_exponent, 3) AS max_exponent)
FROM corpus_stats
ORDER BY kind;
