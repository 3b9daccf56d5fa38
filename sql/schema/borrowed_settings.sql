-- The settings that a load changes for all of this process's connections to the file.
SELECT name, value FROM duckdb_settings() WHERE name IN ('threads', 'memory_limit', 'max_vacuum_tasks');
