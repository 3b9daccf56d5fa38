SELECT if(alphabet = 'words', 'text', alphabet) AS alphabet, count(*) AS documents, sum(characters)::BIGINT AS characters
FROM gapsql_sizes('documents') JOIN (SELECT doc_id, alphabet FROM documents) USING (doc_id)
GROUP BY 1
HAVING sum(characters) > 0;
