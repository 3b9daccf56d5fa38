-- The documents of some files as a table. A Python function returns them as one list.
CREATE OR REPLACE TEMP MACRO read_documents(
    path, alphabet := NULL, encoding := NULL, text_column := NULL, name_column := NULL, format := NULL,
    skip_bad_records := NULL, allow_truncated := NULL
) AS TABLE
SELECT gapsql_row.name AS name, gapsql_row.source AS source, gapsql_row.length AS length,
       gapsql_row.alphabet AS alphabet, gapsql_row.text AS text, gapsql_row.meta::JSON AS meta
FROM (
    SELECT unnest(gapsql_rows) AS gapsql_row
    FROM (
        SELECT ${udf}documents(path, {
            'alphabet': alphabet, 'encoding': encoding, 'format': format,
            'text_column': text_column, 'name_column': name_column,
            'skip_bad_records': skip_bad_records, 'allow_truncated': allow_truncated
        }, epoch_us(now())) AS gapsql_rows
    )
);
