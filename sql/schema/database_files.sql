SELECT database_name, path, readonly FROM duckdb_databases() WHERE type = 'duckdb' AND path IS NOT NULL;
