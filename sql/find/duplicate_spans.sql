SELECT ours.name, r.*, theirs.name AS first_name, ours.source
FROM duplicate_spans('documents'${arguments}) r
JOIN documents ours USING (doc_id)
JOIN ${others} theirs ON theirs.doc_id = r.first_doc_id
ORDER BY r.doc_id, r.start_pos
