SELECT concat_ws(
    chr(9), label, 'gapsql', ${type}, start_pos, end_pos, '.', '.', '.',
    concat_ws(';', 'kind=' || ${kind}, 'period=' || period, 'copy_length=' || copy_length, 'gap_length=' || gap_length,
              'left_end_pos=' || left_end_pos, 'right_start_pos=' || right_start_pos,
              'copy_text=' || gapsql_gff3_value(copy_text))
)
FROM (${chosen})
JOIN (SELECT doc_id, gapsql_gff3_name(name) AS label FROM documents) USING (doc_id)
ORDER BY doc_id, start_pos, period, end_pos;
