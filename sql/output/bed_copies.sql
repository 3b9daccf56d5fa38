-- BED12, with the two copies as blocks. Blocks may not overlap, so copies that do are one block.
SELECT concat_ws(
    chr(9), label, start_pos - 1, end_pos, ${kind} || '_period_' || period, 0, '.', start_pos - 1, end_pos, 0,
    CASE WHEN left_end_pos < right_start_pos
         THEN concat(2, chr(9), left_end_pos - start_pos + 1, ',', end_pos - right_start_pos + 1,
                     chr(9), '0,', right_start_pos - start_pos)
         ELSE concat(1, chr(9), end_pos - start_pos + 1, chr(9), 0)
    END
)
FROM (${chosen})
JOIN (SELECT doc_id, gapsql_bed_name(name) AS label FROM documents) USING (doc_id)
ORDER BY doc_id, start_pos, period, end_pos;
