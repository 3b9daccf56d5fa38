-- Phrases that come back within a document, at any distance, longest first.
-- --set min_words=10   the shortest phrase
--
-- Case and punctuation are ignored. `places` counts where the phrase is a maximal copy, so it leaves out
-- a place whose every match goes on into a longer phrase.
WITH found AS MATERIALIZED (
    SELECT d.doc_id, d.name, r.*
    FROM documents d,
         gapped_repeats(d.text, 'inf', alphabet := 'words', min_gap := 0,
                        min_copy_length := coalesce(getvariable('min_words'), '10')) r
), spelled AS (
    SELECT * FROM found WHERE copy_text IS NOT NULL
    UNION ALL
    -- `copy_text` is NULL past `max_text`, so these come from the document.
    SELECT found.* REPLACE (substr(text, start_pos, left_end_pos - start_pos + 1) AS copy_text)
    FROM found JOIN documents USING (doc_id)
    WHERE copy_text IS NULL
)
SELECT name, copy_length AS words, len(list_distinct(list(start_pos) || list(right_start_pos))) AS places,
       min(start_pos) AS first_pos, regexp_replace(arg_min(copy_text, start_pos), '\s+', ' ', 'g') AS phrase
FROM spelled
GROUP BY doc_id, name, copy_length, regexp_replace(lower(copy_text), '[^\pL\pM\pN]+', ' ', 'g')
ORDER BY words DESC, doc_id, first_pos;
