-- The bases in tandem repeats along each of the longest records, in windows. The longest record has 400 windows.
WITH shown AS (
    SELECT doc_id, name, length, max(length) OVER () // 400 + 1 AS width
    FROM gapsql_documents
    WHERE alphabet = 'dna' AND length > 0
    ORDER BY length DESC, doc_id
    LIMIT ${shown}
), windows AS (
    SELECT doc_id, "window",
           sum(least(last, ("window" + 1) * width) - greatest(first - 1, "window" * width))::BIGINT AS bases
    FROM (
        -- A row for each window that a repeat reaches into.
        SELECT *, unnest(range((first - 1) // width, (last - 1) // width + 1)) AS "window"
        FROM gapsql_covered JOIN shown USING (doc_id)
    )
    GROUP BY doc_id, "window"
)
SELECT name, length, width, coalesce(sum(bases), 0) / length AS share,
       coalesce(list([("window"), bases] ORDER BY "window") FILTER (bases > 0), []) AS windows
FROM shown LEFT JOIN windows USING (doc_id)
GROUP BY doc_id, name, length, width
ORDER BY doc_id;
