SELECT doc_id, length, alphabet, text FROM documents WHERE doc_id BETWEEN ? AND ? ORDER BY doc_id ASC;
