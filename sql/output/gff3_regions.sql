SELECT concat_ws(' ', '##sequence-region', gapsql_gff3_name(name), 1, max(length(text)))
FROM documents
WHERE length > 0
GROUP BY name
ORDER BY min(doc_id);
