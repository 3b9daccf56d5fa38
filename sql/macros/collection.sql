-- A text's bytes, or its tokens. Any other type is left to the search, which says what is wrong with it.
CREATE OR REPLACE TEMP MACRO gapsql_size(text VARCHAR) AS strlen(text), (text BLOB) AS octet_length(text),
    (text BIGINT[]) AS len(text), (text INTEGER[]) AS len(text), (text) AS 0;

-- All documents of a table as one list. Their size is added up as they pass, so that too many are refused at once.
-- `gapsql_none` keeps COLUMNS from failing where there is no text, which the search also explains better.
CREATE OR REPLACE TEMP MACRO gapsql_collection(name, wanted) AS TABLE
SELECT list(struct_pack(*COLUMNS(lambda c: lower(c) IN ('doc_id', 'text', 'alphabet', 'gapsql_none'))))
FROM (
    SELECT *, sum(coalesce(gapsql_size(gapsql_text), 0) + 1) OVER (ROWS UNBOUNDED PRECEDING) AS gapsql_total
    FROM (
        SELECT *, coalesce(*COLUMNS(lambda c: lower(c) IN ('text', 'gapsql_none'))) AS gapsql_text
        FROM (SELECT *, NULL AS gapsql_none FROM query_table(name) WHERE wanted)
    )
)
WHERE CASE WHEN gapsql_total > ${limit} THEN error(${too_large}) ELSE true END;
