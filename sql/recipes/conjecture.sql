-- The paper's conjecture that there are fewer than alpha * n repeats, overlapping copies included.
-- --set letters=14   try every binary word up to this length
--
-- Swapping the two letters changes nothing, so the words begin with 1. This needs no corpus.
WITH words AS (
    SELECT bin(range) AS word FROM range(1, 1::BIGINT << coalesce(getvariable('letters'), '14')::INTEGER)
), counts AS (
    SELECT alpha, word, count(*) AS repeats, repeats / (alpha * length(word)) AS per_alpha_n
    FROM unnest([0.5, 1, 1.5, 2, 3, 5]) t(alpha), words, gapped_repeats(word, alpha, overlapping := true, max_text := 0)
    GROUP BY alpha, word
)
SELECT alpha, word AS worst_word, repeats, round(per_alpha_n, 4) AS per_alpha_n, counts.per_alpha_n < 1 AS holds
FROM counts
QUALIFY row_number() OVER (PARTITION BY alpha ORDER BY counts.per_alpha_n DESC, word) = 1
ORDER BY alpha;
