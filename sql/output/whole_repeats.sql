-- A subquery for gff3_with_copies.sql, if all rows come at once: it numbers them, and asks for all their lines.
SELECT *, row_number() OVER (${order}) AS gapsql_id, 0 AS gapsql_first_line, 2 AS gapsql_last_line
FROM (${placed})
