-- Where the stored repeats of one kind lie, in the documents between two doc_ids.
-- The kind comes as its bare name, which has only letters, digits and underscores.
SELECT COLUMNS('^(doc_id|period|.*_pos)$') FROM "${kind}" WHERE doc_id BETWEEN ? AND ?;
