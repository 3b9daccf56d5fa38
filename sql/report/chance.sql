-- How many repeats have each copy length or more, in a sample of the documents and in the same sample shuffled.

-- The sample is even: the middle of each long document, and some of the short ones.
CREATE OR REPLACE TEMP TABLE gapsql_sample AS
WITH sized AS (
    SELECT doc_id, text, characters AS size,
           ceil(greatest(${share} * size, least(size, 10000)))::BIGINT AS taken
    FROM find('gapsql_texts', ${paths})
    WHERE alphabet IN (${stored_alphabets})
)
SELECT doc_id, ${letters} AS letters
FROM (
    SELECT doc_id, substr(text, (size - taken) // 2 + 1, taken) AS piece
    FROM sized
    WHERE taken * (hash(doc_id) % 1000000) / 1000000 < ${share} * size
);

WITH texts AS MATERIALIZED (
    SELECT 'observed' AS origin, array_to_string(letters, ${separator}) AS text FROM gapsql_sample
    UNION ALL
    -- Sorting by a hash shuffles the letters, and does so alike in every run.
    SELECT 'shuffled', string_agg(letter, ${separator} ORDER BY hash(place + (doc_id << 20) % 1000000007))
    FROM (
        SELECT doc_id::HUGEINT AS doc_id, unnest(letters) AS letter, generate_subscripts(letters, 1) AS place
        FROM gapsql_sample
    )
    GROUP BY doc_id
), found AS (
    SELECT origin, 'gapped_repeats' AS kind, r.copy_length
    FROM texts, gapped_repeats(text, min_copy_length := ${shortest}, max_gap := 1000, alphabet := ${alphabet},
                               max_text := 0, max_rows := ${max_rows}) r
    UNION ALL
    SELECT origin, 'runs', r.length - r.period
    FROM texts, runs(text, min_length := ${shortest}, alphabet := ${alphabet}, max_text := 0) r
    WHERE r.length - r.period >= ${shortest}
    UNION ALL
    SELECT origin, 'inverted_repeats', r.copy_length
    FROM texts, inverted_repeats(text, min_copy_length := ${shortest}, max_gap := 100, max_text := 0,
                                 max_rows := ${max_rows}) r
    WHERE ${alphabet} = 'dna'
)
SELECT kind, copy_length,
       sum(count(*) FILTER (origin = 'observed')) OVER longer::BIGINT AS observed,
       sum(count(*) FILTER (origin = 'shuffled')) OVER longer::BIGINT AS shuffled
FROM found
GROUP BY kind, copy_length
WINDOW longer AS (PARTITION BY kind ORDER BY copy_length DESC)
ORDER BY kind, copy_length;
