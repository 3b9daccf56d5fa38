SELECT doc_id, name, source, length, coalesce(?, alphabet) AS alphabet, text, meta::VARCHAR AS meta
FROM documents
WHERE doc_id BETWEEN ? AND ?
ORDER BY doc_id;
