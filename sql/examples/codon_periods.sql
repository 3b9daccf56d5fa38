-- Do genes leave a mark on the distances between repeats?
--
-- Genes are read three bases at a time. So a repeated piece of protein gives copies whose distance, the period,
-- is a multiple of 3. By chance, a third of all periods would be.
-- The parameter features names the feature that each repeat overlaps most, or gives NULL if there is none.
-- The features here are long open reading frames (ORFs), which stand in for genes.
--
--     gapsql query :memory: --file sql/examples/codon_periods.sql

SELECT
    CASE WHEN feature IS NULL THEN 'elsewhere' ELSE 'in a long ORF' END AS place,
    count(*) AS repeats,
    avg((period % 3 = 0)::INTEGER) AS share_with_period_3n
FROM find('gapped_repeats', 'samples/ecoli536.fa', max_gap := 100, features := 'samples/orfs.gff3')
WHERE copy_length >= 7
GROUP BY place
ORDER BY repeats DESC;
