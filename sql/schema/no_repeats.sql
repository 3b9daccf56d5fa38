-- No rows, in the columns of shared_columns.sql: what the views read in a corpus without kinds.
SELECT '' AS kind, 0::BIGINT AS doc_id, 0 AS start_pos, 0 AS end_pos, 0 AS period, 0 AS length WHERE false
