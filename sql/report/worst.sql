-- The documents with the highest share that came before.
-- Documents with the same text count as one. The excerpt is around the longest passage that came before.
WITH worst AS (
    SELECT arg_max(doc_id, (later, -doc_id)) AS doc_id,
           count(*) AS alike,
           max(later) AS later,
           arg_max(longest, (later, -doc_id)) AS longest,
           max(repeated) AS repeated,
           max(characters) AS characters
    FROM gapsql_duplicates JOIN gapsql_texts USING (doc_id)
    WHERE later > 0
    GROUP BY md5(text)
    ORDER BY later DESC, characters DESC, doc_id
    LIMIT 10
)
SELECT name, alike, later, repeated, characters,
       longest[1] AS start_pos,
       longest[2] - longest[1] + 1 AS length,
       text[greatest(start_pos - ${context}, 1):start_pos + least(length, ${shown}) + ${context} - 1] AS excerpt
FROM worst JOIN gapsql_texts USING (doc_id)
ORDER BY later DESC, characters DESC, doc_id;
