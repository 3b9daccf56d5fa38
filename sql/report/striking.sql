-- The page shows the first few of each kind that do not overlap.
SELECT name, best.*
FROM (
    SELECT unnest(max_by(repeat, (length - period, -doc_id, -start_pos), 200), recursive := true)
    FROM (
    ${copies}
    ) repeat
    GROUP BY kind
) best
JOIN documents USING (doc_id)
ORDER BY best.length - period DESC, kind, doc_id, start_pos;
