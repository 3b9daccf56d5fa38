SELECT '${name}' AS kind, doc_id, start_pos, left_end_pos, right_start_pos, end_pos, period,
       period + copy_length AS length
FROM ${name}
