-- Ranges of doc_id with about the given number of letters each. A word counts as eight,
-- and each document as 64 more, so that a range of empty documents is bounded too.
SELECT min(doc_id), max(doc_id), sum(size)::BIGINT
FROM (
    SELECT doc_id, size, sum(size) OVER (ORDER BY doc_id ASC) - size AS before
    FROM (SELECT doc_id, 64 + length::BIGINT * if(alphabet = 'words', 8, 1) AS size FROM documents)
)
GROUP BY before // ?
ORDER BY 1 ASC;
