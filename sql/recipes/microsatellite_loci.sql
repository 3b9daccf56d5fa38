-- Perfect microsatellites, one row for each locus, with flanks for primers.
-- --set min_copies=10,6,5,5,5,5   the fewest copies of a unit of 1, 2, 3 and so on; these are MISA's
-- --set max_distance=100          loci with at most this many bases between them are compound
-- --set flank=50                  bases on each side
--
-- A locus is its whole units, from the start of the run. `motif` is the same for all rotations and both strands.
SELECT error('This recipe needs DNA, and the corpus has none.') WHERE 'dna' NOT IN (SELECT alphabet FROM documents);

SET VARIABLE gapsql_copies = string_split(trim(coalesce(getvariable('min_copies'), '10,6,5,5,5,5'), '[]()'), ',')::INTEGER[];
SET VARIABLE max_distance = coalesce(getvariable('max_distance'), '100')::INTEGER;
SET VARIABLE flank = coalesce(getvariable('flank'), '50')::INTEGER;
SELECT error('min_copies must be 2 or more for each unit, and flank 0 or more.')
WHERE list_min(getvariable('gapsql_copies')) < 2 OR getvariable('flank') < 0;

CREATE OR REPLACE TEMP TABLE gapsql_found AS
WITH loci AS (
    SELECT d.doc_id, r.start_pos, r.unit, r.length // r.period AS copies, r.start_pos + copies * r.period - 1 AS end_pos
    FROM gapsql_batch('documents') d,
         runs(d.text, alphabet := 'dna', max_period := len(getvariable('gapsql_copies')),
              min_exponent := list_min(getvariable('gapsql_copies')),
              min_length := list_min(list_transform(getvariable('gapsql_copies'), lambda n, period: n * period))) r
    WHERE d.alphabet = 'dna' AND copies >= getvariable('gapsql_copies')[r.period]
), flanked AS (
    SELECT doc_id, loci,
           gapsql_excerpts(text, [[l.start_pos - getvariable('flank'), l.start_pos - 1] FOR l IN loci]) AS lefts,
           gapsql_excerpts(text, [[l.end_pos + 1, l.end_pos::BIGINT + getvariable('flank')] FOR l IN loci]) AS rights
    FROM (SELECT doc_id, list({start_pos: start_pos, end_pos: end_pos, unit: unit, copies: copies}) AS loci FROM loci GROUP BY doc_id)
    JOIN gapsql_batch('documents') USING (doc_id)
)
SELECT doc_id, unnest(loci, recursive := true), upper(unnest(lefts)) AS left_flank, upper(unnest(rights)) AS right_flank
FROM flanked;

SELECT name, start_pos, end_pos, unit, copies,
       canonical_unit(replace(unit, 'U', 'T'), both_strands := true) AS motif,
       coalesce(least(start_pos - lag(end_pos) OVER along, lead(start_pos) OVER along - end_pos) - 1
                <= getvariable('max_distance'), false) AS compound,
       left_flank, right_flank
FROM gapsql_found JOIN documents USING (doc_id)
WINDOW along AS (PARTITION BY doc_id ORDER BY start_pos, end_pos)
ORDER BY doc_id, start_pos, end_pos;
