-- Where does a unit of 2 to 6 bases repeat at least four times in a row, for 10 bases or more?
--
-- A run is a stretch that repeats one unit. Its period is the unit's length, and its exponent is the number of copies.
-- The conditions on period and exponent narrow the search itself, so the other runs are never made.
--
--     gapsql query :memory: --file sql/examples/short_tandem_repeats.sql

SELECT
    name,
    start_pos,
    unit,
    exponent AS copies,
    canonical_unit(unit, both_strands := true) AS motif  -- the same for GCA, CAG and CTG
FROM find('runs', 'samples/*.fa')
WHERE period BETWEEN 2 AND 6
  AND exponent >= 4
  AND length >= 10
ORDER BY name, start_pos;
