SELECT *, min(gapsql_row) OVER (PARTITION BY name) AS gapsql_sequence
FROM (SELECT *, row_number() OVER () AS gapsql_row FROM gapsql_rows)
