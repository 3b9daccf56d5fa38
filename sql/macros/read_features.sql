-- The features of some files as a table. A Python function returns them as one list.
CREATE OR REPLACE TEMP MACRO read_features(path) AS TABLE
SELECT * REPLACE (attributes::JSON AS attributes)
FROM (SELECT unnest(gapsql_row) FROM (SELECT unnest(${udf}features(path)) AS gapsql_row));
