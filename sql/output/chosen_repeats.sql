SELECT *
FROM ${name}
JOIN (SELECT doc_id, name FROM documents) USING (doc_id)
WHERE ${condition}
