WITH long AS (
    SELECT * FROM (
    ${copies}
    ) WHERE end_pos - right_start_pos >= 9
), copies AS (
    SELECT doc_id, start_pos AS first, left_end_pos AS last FROM long
    UNION ALL
    SELECT doc_id, right_start_pos, end_pos FROM long
), reached AS (
    SELECT *, max(last) OVER (PARTITION BY doc_id ORDER BY first, last
                              ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) AS before
    FROM copies
), covered AS (
    SELECT doc_id, sum(greatest(last - greatest(first - 1, before), 0))::BIGINT AS covered
    FROM reached
    GROUP BY doc_id
)
SELECT name, characters, covered, covered / characters AS share
FROM covered
JOIN (SELECT doc_id, name, length(text) AS characters FROM documents) USING (doc_id)
ORDER BY share DESC, covered DESC, doc_id
LIMIT 10;
