SELECT DISTINCT function_name
FROM duckdb_functions()
WHERE function_type = 'scalar' AND starts_with(function_name, 'gapsql_');
