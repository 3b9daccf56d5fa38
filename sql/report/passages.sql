-- The passages of 8 words or more that most of the first documents share.
WITH first AS (
    SELECT doc_id, text
    FROM gapsql_texts JOIN gapsql_first USING (doc_id)
    QUALIFY sum(characters) OVER (ORDER BY doc_id) <= ${characters}
)
SELECT documents, words, name, phrase
FROM gapsql_passages('first', 8) JOIN gapsql_documents USING (doc_id)
ORDER BY documents DESC, words DESC, doc_id, first_pos;
