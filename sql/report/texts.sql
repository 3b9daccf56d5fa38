-- The first documents, up to ${characters} characters.
CREATE OR REPLACE TEMP TABLE gapsql_first AS
SELECT doc_id, least(characters, ${characters}) AS characters
FROM gapsql_sizes('documents') JOIN (SELECT doc_id FROM documents WHERE alphabet IN ('text', 'words')) USING (doc_id)
QUALIFY sum(characters) OVER (ORDER BY doc_id) - characters < ${characters};

SET VARIABLE gapsql_last_text = (SELECT max(doc_id) FROM gapsql_first);

CREATE OR REPLACE TEMP TABLE gapsql_texts AS
SELECT doc_id, name, left(text, ${characters}) AS text
FROM gapsql_batch('documents')
WHERE doc_id <= getvariable('gapsql_last_text') AND alphabet IN ('text', 'words');

CREATE OR REPLACE TEMP TABLE gapsql_duplicates AS
SELECT doc_id, characters, coalesce(later.size, 0) / characters AS later, coalesce(every.size, 0) / characters AS repeated,
       later.longest
FROM gapsql_first
LEFT JOIN (
    SELECT doc_id, sum(length) AS size, arg_max([start_pos, end_pos], (length, -start_pos)) AS longest
    FROM duplicate_spans('gapsql_texts', 50, 'first')
    GROUP BY doc_id
) later USING (doc_id)
LEFT JOIN (
    SELECT doc_id, sum(length) AS size FROM duplicate_spans('gapsql_texts', 50, 'none') GROUP BY doc_id
) every USING (doc_id)
WHERE characters > 0;
