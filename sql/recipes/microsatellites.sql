-- Microsatellites by canonical unit: rotations and both strands count as one.
-- --set min_length=12   the shortest to count; it also needs three whole units
-- --set max_period=6    the longest unit
--
-- This searches the stored texts, so it does not depend on the corpus's bounds.
SELECT error('This recipe needs DNA, and the corpus has none.') WHERE 'dna' NOT IN (SELECT alphabet FROM documents);

CREATE OR REPLACE TEMP TABLE gapsql_found AS
SELECT r.unit, count(*) AS microsatellites, sum(r.length) AS letters, max(r.length) AS longest
FROM gapsql_batch('documents') d,
     runs(d.text, alphabet := 'dna', min_exponent := 3,
          min_length := coalesce(getvariable('min_length'), '12'),
          max_period := coalesce(getvariable('max_period'), '6'),
          max_text := coalesce(getvariable('max_period'), '6')) r
WHERE d.alphabet = 'dna'
GROUP BY r.unit;

SELECT canonical_unit(replace(unit, 'U', 'T'), both_strands := true) AS unit,
       sum(microsatellites)::BIGINT AS microsatellites, sum(letters)::BIGINT AS letters, max(longest) AS longest
FROM gapsql_found
GROUP BY 1
ORDER BY 2 DESC, 1;
