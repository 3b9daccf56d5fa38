SELECT doc_id, name, 'text' AS alphabet, left(text, ${characters}) AS text
FROM gapsql_texts JOIN gapsql_first USING (doc_id)
QUALIFY sum(characters) OVER (ORDER BY doc_id) - characters < ${characters}
