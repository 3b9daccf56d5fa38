-- Of the first documents, those that repeat themselves most, by the score of repetition_scores.
-- Equal texts count as one. Each row also says how many documents score over some thresholds.
WITH first AS (
    SELECT doc_id, left(text, ${characters}) AS text
    FROM gapsql_texts JOIN gapsql_first USING (doc_id)
    QUALIFY sum(characters) OVER (ORDER BY doc_id) - characters < ${characters}
), scores AS MATERIALIZED (
    SELECT doc_id, greatest(duplicate_share(regexp_replace(text, ${padding}, '', 'g'), 30, 'none'),
                            duplicate_share(text, 5, 'none', 'words')) AS score
    FROM first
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
