-- The stored repeats that overlap the features in a BED file.
-- --set bed=FILE       the features; their first column is a document's name
-- --set min_length=1   the shortest repeat to list, in characters
--
-- A feature on a sequence that the corpus does not hold overlaps nothing.
SELECT error('Name the BED file: --set bed=FILE') WHERE getvariable('bed') IS NULL;

CREATE OR REPLACE TEMP TABLE features AS
SELECT line, cells[1] AS name, cells[4] AS feature,
       try_cast(cells[2] AS BIGINT) + 1 AS first, try_cast(cells[3] AS BIGINT) AS last
FROM (
    SELECT line, regexp_split_to_array(trim(line), if(contains(line, chr(9)), '\t', ' +')) AS cells
    FROM (SELECT unnest(string_split(text, chr(10))) AS line FROM read_documents(getvariable('bed'), format := 'text'))
    WHERE NOT regexp_matches(line, '(?i)^\s*(#|track(\s|$)|browser\s|\S+\s+\w*start\s+\w*end(\s|$)|$)')
);

SELECT error('This line of the BED file has no start or no end: ' || line)
FROM features
WHERE first IS NULL OR last IS NULL;

SELECT error('No name in the BED file is the name of a document, such as ' || coalesce(min(name), 'none') || '.')
FROM documents
HAVING NOT EXISTS (FROM features JOIN documents USING (name));

SET VARIABLE stored_repeats = (
    SELECT string_agg(format('SELECT ''{0}'' AS kind, doc_id, start_pos, end_pos, period FROM {0}', kind), ' UNION ALL ')
    FROM corpus_settings
);

-- Both sides go into bins of 1,024 letters, or each feature would be compared with every repeat of its
-- document. A pair is kept in the bin where its overlap begins.
WITH binned_features AS (
    SELECT doc_id, f.*, unnest(range(first // 1024, least(last, characters) // 1024 + 1)) AS bin
    FROM features f JOIN (SELECT doc_id, name, length(text) AS characters FROM documents) USING (name)
), binned_repeats AS (
    SELECT *, unnest(range(start_pos // 1024, end_pos // 1024 + 1)) AS bin
    FROM query(getvariable('stored_repeats'))
    WHERE end_pos - start_pos + 1 >= coalesce(getvariable('min_length'), '1')::INTEGER
)
SELECT name, feature, first - 1 AS bed_start, last AS bed_end, kind, start_pos, end_pos, period,
       least(end_pos, last) - greatest(start_pos, first) + 1 AS overlap
FROM binned_features JOIN binned_repeats USING (doc_id, bin)
WHERE overlap > 0 AND bin = greatest(start_pos, first) // 1024
ORDER BY doc_id, bed_start, bed_end, feature, start_pos, kind, period, end_pos;
