SELECT concat_ws(' ', '##sequence-region', gapsql_gff3_name(name), 1, max(characters))
FROM gapsql_sizes('documents')
WHERE characters > 0
GROUP BY name
ORDER BY min(doc_id);
