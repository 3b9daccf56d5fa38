-- The paper's split of gapped repeats into periodic, semiperiodic and ordinary.
-- --set alpha=2   the bound on period / copy length
--
-- The class is that of the copy's characters, so documents in words are searched as text.
CREATE OR REPLACE TEMP TABLE gapsql_found AS
SELECT r.*
FROM gapsql_batch('documents') d,
     gapsql_copy_classes(d.text, coalesce(getvariable('alpha'), '2'), if(d.alphabet = 'words', 'text', d.alphabet)) r;

SELECT class, sum(repeats)::BIGINT AS repeats, max(longest_copy) AS longest_copy
FROM gapsql_found
GROUP BY class
ORDER BY class;
