-- A search as a table function: a scalar function returns each document's rows as a list.
CREATE OR REPLACE TEMP MACRO ${name}(text${parameters}) AS TABLE
SELECT ${columns}
FROM (
    -- Unnesting the call directly would spare DuckDB a join, but copy the text once for every 2,048 rows.
    SELECT unnest(gapsql_rows) AS gapsql_row
    FROM (
        -- One call can take 2 GiB of text. Each branch takes what fits of the texts that the others have left.
        SELECT CASE ${branches} ELSE ${call} END AS gapsql_rows
        FROM (
            -- The text, its size and the arguments are planned once here, and not once for each branch.
            -- They get their names after this subquery, since an alias inside it could hide a user's column.
            SELECT gapsql_input.${advice}, gapsql_bytes(gapsql_input.${advice}), {${arguments}}
            -- These joins change nothing but the planner's estimate. A lateral join then streams the repeats
            -- past the documents, where it would otherwise gather all repeats in a hash table.
            FROM (SELECT text AS ${advice}) AS gapsql_input
            LEFT JOIN gapsql_one_row() AS gapsql_floor ON true  -- a table of one document is estimated at none
            CROSS JOIN gapsql_one_row() AS gapsql_factor
        ) AS gapsql_given(gapsql_text, gapsql_text_bytes, gapsql_arguments)
    )
);
