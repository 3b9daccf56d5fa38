-- Phrases that come back within a document, at any distance, longest first.
-- --set min_words=10   the shortest phrase
--
-- Case and punctuation are ignored. `places` counts where the phrase is a maximal copy, so it leaves out
-- a place whose every match goes on into a longer phrase. A phrase that follows itself at once is a loop,
-- and is listed by its unit, however short, if it goes on for twice `min_words`.
SET VARIABLE min_words = coalesce(getvariable('min_words'), '10')::INTEGER;
SELECT error('min_words must be 1 or more.') WHERE getvariable('min_words') < 1;

WITH loops AS MATERIALIZED (
    SELECT d.doc_id, d.name, r.*
    FROM documents d,
         runs(d.text, alphabet := 'words', min_length := 2 * getvariable('min_words'), max_text := 2147483647) r
), apart AS MATERIALIZED (
    FROM (
        SELECT d.doc_id, d.name, r.*
        FROM documents d,
             gapped_repeats(d.text, 'inf', alphabet := 'words', min_copy_length := getvariable('min_words')) r
    )
    ANTI JOIN loops USING (doc_id, start_pos, end_pos)
), found(doc_id, name, words, start_pos, right_start_pos, units, text) AS (
    SELECT doc_id, name, period, start_pos, NULL, length // period, unit FROM loops
    UNION ALL
    SELECT doc_id, name, copy_length, start_pos, right_start_pos, NULL, copy_text FROM apart WHERE copy_text IS NOT NULL
    UNION ALL
    -- `copy_text` is NULL past `max_text`, so these come from the document.
    SELECT doc_id, apart.name, copy_length, start_pos, right_start_pos, NULL,
           substr(text, start_pos, left_end_pos - start_pos + 1)
    FROM apart JOIN documents USING (doc_id)
    WHERE copy_text IS NULL
)
SELECT name, words,
       coalesce(sum(units), len(list_distinct(list(start_pos) || list(right_start_pos))))::BIGINT AS places,
       units IS NOT NULL AS loop,
       min(start_pos) AS first_pos, regexp_replace(arg_min(text, start_pos), '\s+', ' ', 'g') AS phrase
FROM found
GROUP BY doc_id, name, words, loop, regexp_replace(lower(text), '[^\pL\pM\pN]+', ' ', 'g')
ORDER BY words DESC, doc_id, first_pos, loop;
