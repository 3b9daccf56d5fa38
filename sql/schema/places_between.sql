SELECT COLUMNS('^(doc_id|period|.*_pos)$') FROM ${kind} WHERE doc_id BETWEEN ? AND ?;
