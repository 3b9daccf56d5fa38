-- The paper's bound: maximal gapped repeats per alpha * n stay level as alpha grows.
-- --set letters=20000   n, the length of each word
--
-- The words are (0110)^k, a Fibonacci word, and the middle of the corpus's longest document.
SET VARIABLE letters = coalesce(getvariable('letters'), '20000')::INTEGER;
SET VARIABLE gapsql_longest = (SELECT arg_max(doc_id, (length, -doc_id)) FROM documents);

WITH RECURSIVE fibonacci(shorter, longer) AS (
    SELECT 'a', 'ab'
    UNION ALL
    SELECT longer, longer || shorter FROM fibonacci WHERE length(longer) < getvariable('letters')
), words(word, alphabet, text) AS (
    SELECT '(0110)^k', 'text', left(repeat('0110', getvariable('letters') // 4 + 1), getvariable('letters'))
    UNION ALL
    SELECT 'Fibonacci', 'text', left(max(longer), getvariable('letters')) FROM fibonacci
    UNION ALL
    SELECT name, if(alphabet = 'words', 'text', alphabet),
           substr(text, greatest(length(text) - getvariable('letters'), 0) // 2 + 1, getvariable('letters'))
    FROM documents
    WHERE doc_id = getvariable('gapsql_longest')
), searches AS (
    SELECT *, length(text) AS n FROM words, unnest([2, 4, 8, 16, 32, 64]) t(alpha)
)
SELECT word, n, alpha, repeats, round(repeats / (alpha * n), 4) AS per_alpha_n
FROM (
    SELECT word, n, alpha,
           (SELECT count(*) FROM gapped_repeats(s.text, s.alpha, alphabet := s.alphabet, max_text := 0)) AS repeats
    FROM searches s
)
ORDER BY word, alpha;
