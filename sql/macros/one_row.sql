-- One row that the planner takes for hundreds.
CREATE OR REPLACE TEMP MACRO gapsql_one_row() AS TABLE
FROM range(1000) AS gapsql_range(gapsql_number)
WHERE gapsql_number * gapsql_number = 0;
