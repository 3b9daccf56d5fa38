-- One row that the planner takes for hundreds.
-- DuckDB reads `min_length = 3` as an unknown column, and suggests the columns in reach. So their name is the advice.
CREATE OR REPLACE TEMP MACRO gapsql_one_row() AS TABLE
SELECT gapsql_number AS ${advice}
FROM range(1000) AS gapsql_range(gapsql_number)
WHERE gapsql_number * gapsql_number = 0;
