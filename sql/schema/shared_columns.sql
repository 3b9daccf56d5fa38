SELECT '${name}' AS kind, doc_id, start_pos, end_pos, period, ${length} AS length FROM ${name}
