-- How much each document repeats itself, worst first: in n-grams of words, as Gopher's filter counts, and in characters.
-- --set min_length=30   the shortest passage, for the share in characters
--
-- Each share is the part of the characters that lie in passages which occur twice or more in the document.
-- `characters` also sees what has no words, such as hahaha or emoji. It leaves out blanks and the ruling of tables.
-- `score` is the highest share. `fails_gopher` applies the thresholds of Rae and others (2021) to the n-gram shares.
CREATE OR REPLACE TEMP TABLE gapsql_found AS
SELECT doc_id, name,
       duplicate_share(regexp_replace(text, '[-\s\pZ=_.·|+:*#~\x{2500}-\x{257f}]+', '', 'g'),
                       coalesce(getvariable('min_length'), '30'), 'none', if(alphabet = 'words', 'text', alphabet)) AS characters,
       if(has_words, duplicate_share(text, 5, 'none', 'words'), 0) AS dup_5gram,
       if(has_words, duplicate_share(text, 6, 'none', 'words'), 0) AS dup_6gram,
       if(has_words, duplicate_share(text, 7, 'none', 'words'), 0) AS dup_7gram,
       if(has_words, duplicate_share(text, 8, 'none', 'words'), 0) AS dup_8gram,
       if(has_words, duplicate_share(text, 9, 'none', 'words'), 0) AS dup_9gram,
       if(has_words, duplicate_share(text, 10, 'none', 'words'), 0) AS dup_10gram
FROM (SELECT *, alphabet NOT IN ('dna', 'protein') AS has_words FROM gapsql_batch('documents'));

SELECT name, round(greatest(characters, dup_5gram), 4) AS score,
       dup_5gram > 0.15 OR dup_6gram > 0.14 OR dup_7gram > 0.13 OR dup_8gram > 0.12 OR dup_9gram > 0.11
           OR dup_10gram > 0.10 AS fails_gopher,
       round(COLUMNS('^(characters|dup_.*)$'), 4) AS "\1", doc_id
FROM gapsql_found
ORDER BY score DESC, doc_id;
