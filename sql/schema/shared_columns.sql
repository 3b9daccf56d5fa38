-- The rows of one kind, in the columns that the views read of every kind.
SELECT ${kind} AS kind, doc_id, start_pos, end_pos, ${period}, ${length} AS length
FROM ${table}
