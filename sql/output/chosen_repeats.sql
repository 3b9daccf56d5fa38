-- The stored repeats that an export writes, each with its document's name and source.
SELECT *
FROM ${table}
JOIN (SELECT doc_id, name, source FROM documents) USING (doc_id)
WHERE ${condition}
