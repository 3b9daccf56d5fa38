-- Give moved files their new sources. Paths are compared as bytes, whatever collation the connection has.
UPDATE ${table}
SET source = moves.new_source
FROM (SELECT unnest($old) AS old_source, unnest($new) AS new_source) moves
WHERE encode(source) = encode(moves.old_source);
