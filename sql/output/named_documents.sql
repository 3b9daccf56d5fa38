-- For each name, or each name and source: the first document that has it, and how many documents do.
SELECT ${keys}, min(doc_id) AS doc_id, count(*) AS gapsql_namesakes
FROM documents
GROUP BY ${keys};
