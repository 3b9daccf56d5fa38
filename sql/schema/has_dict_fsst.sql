-- A load may go into a user's file from before DuckDB 1.3, which cannot hold that codec for strings.
SELECT regexp_extract_all(tags['storage_version'], '\d+')::INTEGER[] >= [1, 3]
FROM duckdb_databases()
WHERE database_name = current_database();
