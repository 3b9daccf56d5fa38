-- Phrases that come back within a document, at any distance, longest first.
-- --set min_words=10   the shortest phrase
--
-- Case and punctuation are ignored. A phrase is listed if its places differ both in the word before and in the word
-- after. A phrase that follows itself at once is a loop, and is listed once, by its unit, however short, if it goes on
-- for twice `min_words`. `places` then counts the units.
CREATE OR REPLACE TEMP TABLE gapsql_found AS
SELECT d.doc_id, d.name, r.*
FROM gapsql_batch('documents') d, gapsql_phrases(d.text, coalesce(getvariable('min_words'), '10')) r
WHERE d.alphabet NOT IN ('dna', 'protein');

SELECT name, words, places, loop, first_pos, phrase
FROM gapsql_found
ORDER BY words DESC, doc_id, first_pos, loop;
