-- The tables that the queries on text read.

-- The first documents, up to ${characters} characters.
CREATE OR REPLACE TEMP TABLE gapsql_first AS
SELECT doc_id, least(length, ${characters}) AS characters
FROM gapsql_documents
WHERE alphabet = 'text'
QUALIFY sum(length) OVER (ORDER BY doc_id) - length < ${characters};

SET VARIABLE gapsql_last_text = (SELECT max(doc_id) FROM gapsql_first);

-- Their texts.
CREATE OR REPLACE TEMP TABLE gapsql_texts AS
SELECT doc_id, name, left(text, ${characters}) AS text
FROM find('gapsql_texts', ${paths})
WHERE doc_id <= getvariable('gapsql_last_text') AND alphabet IN ('text', 'words');

-- Each one's share in passages of 50 characters or more that came before (later), and that occur anywhere else
-- (repeated). Longest is the first and last position of its longest passage that came before.
CREATE OR REPLACE TEMP TABLE gapsql_duplicates AS
SELECT doc_id, characters,
       coalesce(later.size, 0) / characters AS later,
       coalesce(every.size, 0) / characters AS repeated,
       later.longest
FROM gapsql_first
LEFT JOIN (
    SELECT doc_id, sum(length) AS size, arg_max([start_pos, end_pos], (length, -start_pos)) AS longest
    FROM duplicate_spans('gapsql_texts', 50, 'first')
    GROUP BY doc_id
) later USING (doc_id)
LEFT JOIN (
    SELECT doc_id, sum(length) AS size
    FROM duplicate_spans('gapsql_texts', 50, 'none')
    GROUP BY doc_id
) every USING (doc_id)
WHERE characters > 0;
