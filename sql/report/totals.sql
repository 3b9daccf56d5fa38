-- The documents and characters of each alphabet that has any characters.
SELECT alphabet, count(*) AS documents, sum(length)::BIGINT AS characters
FROM gapsql_documents
GROUP BY alphabet
HAVING characters > 0;
