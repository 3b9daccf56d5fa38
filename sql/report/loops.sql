-- The score of the recipe repetition_scores, and how many documents lie over some thresholds.
WITH scores AS (
    SELECT doc_id, greatest(characters, dup_5gram) AS score FROM gapsql_found
), counts AS (
    SELECT list(struct_pack(threshold, documents) ORDER BY threshold) AS thresholds
    FROM (
        SELECT threshold, count(*) FILTER (score > threshold) AS documents
        FROM scores, unnest([0.3, 0.5, 0.7, 0.9]) t(threshold)
        GROUP BY threshold
    )
)
SELECT arg_min(name, doc_id) AS name, max(score) AS score, any_value(left(text, ${shown} + 1)) AS beginning,
       (FROM counts) AS thresholds, min(doc_id) AS first_doc_id
FROM scores JOIN gapsql_texts USING (doc_id)
WHERE score > 0
GROUP BY md5(text)
ORDER BY score DESC, first_doc_id
LIMIT 10;
