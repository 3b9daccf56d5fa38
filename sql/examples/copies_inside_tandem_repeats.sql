-- Are the long gapped repeats of a genome separate things, or only pieces of a tandem repeat?
--
-- This joins two searches by position. A tandem repeat is a unit repeated side by side, with some changes.
-- Any two of its units that happen to be equal also form a gapped repeat.
--
--     gapsql query :memory: --file sql/examples/copies_inside_tandem_repeats.sql

WITH pairs AS (
    FROM find('gapped_repeats', 'samples/ecoli536.fa', max_gap := 100)
    WHERE copy_length >= 8
),
loci AS (
    FROM find('tandem_repeats', 'samples/ecoli536.fa')
)
SELECT
    copy_length // 4 * 4 AS copy_length_from,  -- in classes of four: 8 to 11, 12 to 15, and so on
    count(*) AS repeats,
    count(*) FILTER (
        EXISTS (
            FROM loci
            WHERE loci.doc_id = pairs.doc_id
              AND loci.start_pos <= pairs.end_pos
              AND pairs.start_pos <= loci.end_pos
        )
    ) AS at_a_tandem_repeat
FROM pairs
GROUP BY copy_length_from
ORDER BY copy_length_from;
