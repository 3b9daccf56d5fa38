SELECT *
FROM ${name}
JOIN (SELECT doc_id, name, source FROM documents) USING (doc_id)
WHERE ${condition}
