-- The records of the dot plot: the longest ones, end to end in their own order. Each begins at its origin.
CREATE OR REPLACE TEMP TABLE gapsql_plotted AS
SELECT doc_id, name, length, (sum(length) OVER (ORDER BY doc_id) - length)::BIGINT AS origin
FROM (
    SELECT doc_id, name, length
    FROM gapsql_documents
    WHERE alphabet = 'dna' AND length > 0
    WINDOW longest AS (ORDER BY length DESC, doc_id)
    QUALIFY row_number() OVER longest = 1
         OR (row_number() OVER longest <= 1000 AND sum(length) OVER longest <= ${bases})
);

-- Their texts.
CREATE OR REPLACE TEMP TABLE gapsql_dna AS
SELECT doc_id, text
FROM find('gapsql_texts', ${paths})
WHERE doc_id IN (SELECT doc_id FROM gapsql_plotted);
