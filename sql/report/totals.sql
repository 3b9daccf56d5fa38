SELECT alphabet, count(*) AS documents, sum(length)::BIGINT AS characters
FROM gapsql_documents
GROUP BY alphabet
HAVING characters > 0;
