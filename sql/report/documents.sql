-- The documents without their texts. Those that are read as words count as text.
CREATE OR REPLACE TEMP TABLE gapsql_documents AS
SELECT doc_id, name, source, if(alphabet = 'words', 'text', alphabet) AS alphabet, characters AS length
FROM find('gapsql_texts', ${paths});
