-- The header lines of GFF3 that give each sequence's length in characters.
-- Only the texts that are counted in words are read for their number of characters.
SELECT concat_ws(' ', '##sequence-region', gapsql_gff3_name(name), 1, max(characters))
FROM (
    SELECT doc_id, name, length AS characters FROM documents WHERE alphabet <> 'words'
    UNION ALL
    SELECT doc_id, name, length(text) FROM documents WHERE alphabet = 'words'
)
WHERE characters > 0
GROUP BY name
ORDER BY min(doc_id);
