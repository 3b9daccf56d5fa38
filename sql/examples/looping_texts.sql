-- Which texts are stuck in a loop, and what do they keep saying?
--
-- Here runs is a function on a column, and not a search of files. With the alphabet 'words', its period counts words.
-- An exponent of 3 or more means that the phrase is said at least three times in a row.
--
--     gapsql query :memory: --file sql/examples/looping_texts.sql

SELECT
    documents.name,
    loops.period AS words,
    loops.exponent AS times,
    (loops.end_pos - loops.start_pos + 1) / length(documents.text) AS share_of_text,
    loops.unit AS phrase
FROM read_documents(['samples/pages.jsonl', 'samples/texts.jsonl']) AS documents,
     runs(documents.text, alphabet := 'words', min_exponent := 3) AS loops
ORDER BY share_of_text DESC;
