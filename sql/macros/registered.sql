-- The names of gapsql's Python functions in this database.
SELECT DISTINCT function_name
FROM duckdb_functions()
WHERE function_type = 'scalar' AND starts_with(function_name, 'gapsql_');
