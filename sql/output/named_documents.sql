SELECT ${keys}, min(doc_id) AS doc_id, count(*) AS gapsql_namesakes FROM documents GROUP BY ${keys};
