-- A search as a table function: a scalar function returns each document's rows as a list.
CREATE OR REPLACE TEMP MACRO ${name}(text, ${parameters}) AS TABLE
SELECT ${columns}
FROM (
    -- Unnesting the call directly would copy the text once for every 2,048 rows.
    SELECT unnest(gapsql_rows) AS gapsql_row
    FROM (
        SELECT gapsql_${name}(text, {${arguments}, threads: current_setting('threads')}) AS gapsql_rows
        -- One row that the planner takes for hundreds. A lateral join then streams the repeats
        -- past the documents, where it would otherwise gather all repeats in a hash table.
        FROM range(1000) AS gapsql_range(gapsql_number)
        WHERE gapsql_number * gapsql_number = 0
    )
);
