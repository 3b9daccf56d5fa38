-- BED6. Positions count from 0, and the end is excluded.
SELECT concat_ws(chr(9), label, start_pos - 1, end_pos, ${kind} || '_period_' || period, 0, '.')
FROM (${chosen})
JOIN (SELECT doc_id, gapsql_bed_name(name) AS label FROM documents) USING (doc_id)
ORDER BY doc_id, start_pos, period;
