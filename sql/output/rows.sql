SELECT * EXCLUDE name
FROM (${chosen})
ORDER BY doc_id, start_pos, period, end_pos;
