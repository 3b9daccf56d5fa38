SELECT ours.name, r.*, theirs.name AS other_name, ours.source
FROM shared_repeats('documents'${arguments}) r
JOIN documents ours USING (doc_id)
JOIN ${others} theirs ON theirs.doc_id = r.other_doc_id
ORDER BY r.doc_id, r.start_pos, r.other_doc_id, r.other_start_pos, r.strand, r.copy_length
