CREATE OR REPLACE TEMP MACRO ${name}(collection${parameters}) AS TABLE
SELECT ${columns}
FROM (
    SELECT unnest(gapsql_rows) AS gapsql_row
    FROM (
        SELECT ${udf}${name}(
            (FROM gapsql_collection(collection, true)), {${arguments}threads: current_setting('threads')}
        ) AS gapsql_rows
    )
);
