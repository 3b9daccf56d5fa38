-- The documents, or the range of them that `extension.scripts` has come to.
CREATE OR REPLACE TEMP MACRO gapsql_batch(documents) AS TABLE
FROM query_table(documents)
WHERE getvariable('gapsql_first') IS NULL OR doc_id BETWEEN getvariable('gapsql_first') AND getvariable('gapsql_last');

-- Each document's number of characters. Only the texts that are counted in words are read for that.
CREATE OR REPLACE TEMP MACRO gapsql_sizes(documents) AS TABLE
SELECT doc_id, name, source, length AS characters FROM query_table(documents) WHERE alphabet <> 'words'
UNION ALL
SELECT doc_id, name, source, length(text) FROM query_table(documents) WHERE alphabet = 'words';
