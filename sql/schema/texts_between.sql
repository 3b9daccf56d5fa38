-- The documents between two doc_ids, in their own alphabets unless the first parameter gives one.
-- A table of the user's may lack `source` and `meta`.
SELECT doc_id::BIGINT AS doc_id, coalesce(?, alphabet) AS alphabet, text,
       COLUMNS(lambda c: lower(c) IN ('name', 'source', 'meta'))::VARCHAR
FROM documents
WHERE doc_id BETWEEN ? AND ?
ORDER BY doc_id ASC;
