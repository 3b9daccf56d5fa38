-- Select the named search's columns from one scan that has those of all searches. `call` has the arguments as JSON.
CREATE OR REPLACE TEMP MACRO gapsql_find_rows(name, features, record_columns, call) AS TABLE
SELECT * EXCLUDE (gapsql_is_called, gapsql_call)
FROM query(concat(
    -- The arguments reach the search as a filter that DuckDB pushes down. Without that there would be no rows.
    CASE WHEN NOT current_setting('enable_optimizer')
           OR regexp_matches(current_setting('disabled_optimizers'), '\bfilter_pushdown\b')
         THEN error('find needs DuckDB''s optimizer and its filter pushdown. Run: PRAGMA enable_optimizer; RESET disabled_optimizers;')
    END,
    'SELECT gapsql_is_called, gapsql_call, ',
    CASE replace(name::VARCHAR, '-', '_')
        ${selects}
        ELSE error(concat('There is no search named ''', name, '''. The name comes first, and then the files. ',
                          'The searches are ', ${searches}, '.'))
    END,
    record_columns,
    ' FROM temp.main.gapsql_find'
)) AS gapsql_found
WHERE gapsql_is_called = 1
  -- As a BLOB, since a collation would keep a comparison of texts from being pushed down.
  AND gapsql_call = encode(call::VARCHAR);

-- The table function `find`. With `columns`, the inputs are opened while DuckDB binds the call. That is a form of its
-- own, so that in the plain form an argument which is no constant reaches the scan, and gets gapsql's advice.
CREATE OR REPLACE TEMP MACRO find
    (name, paths := NULL, ${parameters}, threads := NULL) AS TABLE (
        FROM gapsql_find_rows(name, features, '', to_json({${arguments}}))
    ),
    (name, paths, "columns" UNION(list VARCHAR[], text VARCHAR), ${parameters}, threads := NULL) AS TABLE (
        FROM gapsql_find_rows(
            name,
            features,
            ${udf}record_columns(to_json({${arguments}, ${columns}})::VARCHAR),
            to_json({${arguments}, ${columns}})
        )
    );
