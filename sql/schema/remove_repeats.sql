DELETE FROM ${name}
WHERE doc_id IN (SELECT doc_id FROM documents WHERE source IN (SELECT unnest(?)));
