-- Which genes have a hairpin just after their end, where it might stop transcription?
--
-- This joins a search with a file of features. Long open reading frames (ORFs) stand in for genes.
-- A gene on the minus strand is read backwards, so it ends at its start_pos.
--
--     gapsql query :memory: --file sql/examples/hairpins_after_genes.sql

SELECT
    genes.feature AS gene,
    genes.strand,
    CASE genes.strand
        WHEN '+' THEN hairpins.start_pos - genes.end_pos
        ELSE genes.start_pos - hairpins.end_pos
    END AS distance,
    hairpins.stem,
    hairpins.loop,
    hairpins.stem_text
FROM read_features('samples/orfs.gff3') AS genes
JOIN find('hairpins', 'samples/ecoli536.fa', min_stem := 9, max_loop := 10) AS hairpins USING (name)
WHERE distance BETWEEN 1 AND 60
ORDER BY hairpins.stem DESC, genes.start_pos;
