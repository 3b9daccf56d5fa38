-- A subquery for placed.sql: the rows, each with the number of the row in which its sequence first appears.
SELECT *, min(gapsql_row) OVER (PARTITION BY name) AS gapsql_sequence
FROM (SELECT *, row_number() OVER () AS gapsql_row FROM gapsql_rows)
