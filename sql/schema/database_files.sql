-- The DuckDB files that this connection has open or attached.
SELECT database_name, path, readonly FROM duckdb_databases() WHERE type = 'duckdb' AND path IS NOT NULL;
