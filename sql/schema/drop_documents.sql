-- Delete from one table what belongs to the committed documents of the given sources.
-- Paths are compared as bytes, since the user's connection may have set a collation that ignores case.
DELETE FROM ${table}
WHERE doc_id IN (
    SELECT doc_id
    FROM documents
    WHERE doc_id < $first_staged_id AND encode(source) IN (SELECT encode(unnest($sources)))
);
