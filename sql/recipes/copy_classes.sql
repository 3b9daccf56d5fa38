-- The paper's split of gapped repeats into periodic, semiperiodic and ordinary.
-- --set alpha=2   the bound on period / copy length
--
-- The class is that of the copy's characters, so documents in words are searched as text.
WITH found AS MATERIALIZED (
    SELECT d.doc_id, r.start_pos, r.copy_length, r.copy_text
    FROM documents d,
         gapped_repeats(d.text, coalesce(getvariable('alpha'), '2'),
                        alphabet := if(d.alphabet = 'words', 'text', d.alphabet)) r
), copies AS (
    SELECT copy_text, count(*) AS repeats FROM found WHERE copy_text IS NOT NULL GROUP BY copy_text
    UNION ALL
    -- `copy_text` is NULL past `max_text`, so these come from the document.
    SELECT if(alphabet IN ('dna', 'protein'), upper(substr(text, start_pos, copy_length)),
              substr(text, start_pos, copy_length)), 1
    FROM found JOIN documents USING (doc_id)
    WHERE copy_text IS NULL
)
SELECT copy_class(copy_text) AS class, sum(repeats)::BIGINT AS repeats, max(length(copy_text)) AS longest_copy
FROM copies
GROUP BY class
ORDER BY class;
