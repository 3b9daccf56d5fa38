WITH longest AS (
    SELECT doc_id, name, length(text) AS characters, greatest(characters // 250 + 1, 20) AS width
    FROM documents
    WHERE doc_id IN (SELECT doc_id FROM documents ORDER BY length DESC, doc_id LIMIT 4)
), windows AS (
    SELECT doc_id, kind, (start_pos - 1) // width AS "window", count(*) AS repeats
    FROM (
    ${repeats}
    )
    JOIN longest USING (doc_id)
    GROUP BY ALL
)
SELECT * FROM windows JOIN longest USING (doc_id) ORDER BY characters DESC, doc_id;
