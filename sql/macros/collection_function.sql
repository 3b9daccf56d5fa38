-- A search across documents. Its scalar function is called once, with whole collections.
CREATE OR REPLACE TEMP MACRO ${name}(collection${parameters}) AS TABLE
SELECT ${columns}
FROM (
    SELECT unnest(gapsql_rows) AS gapsql_row
    FROM (
        SELECT ${function}(
            (FROM gapsql_collection(collection, true)),
            (FROM gapsql_collection(coalesce(${against}, collection), ${against} IS NOT NULL)),
            {'collection': collection, ${arguments}}
        ) AS gapsql_rows
        FROM (SELECT NULL AS ${advice})
    )
);
