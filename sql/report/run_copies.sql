SELECT '${name}' AS kind, doc_id, start_pos, start_pos + coalesce(length(unit), period) - 1 AS left_end_pos,
       left_end_pos + 1 AS right_start_pos, end_pos, period, length
FROM ${name}
