-- The tables and views that have one of the given names, in any case.
SELECT name, comment
FROM (
    SELECT database_name, schema_name, table_name AS name, comment FROM duckdb_tables()
    UNION ALL
    SELECT database_name, schema_name, view_name, comment FROM duckdb_views()
)
WHERE database_name = current_database() AND schema_name = 'main' AND list_contains(?, lower(name));
