-- The longest pairs of exact copies for the dot plot, with positions in the records laid end to end.

-- The pairs within one record, direct (+) and inverted (-).
CREATE OR REPLACE TEMP TABLE gapsql_dots AS
SELECT doc_id, r.start_pos, doc_id AS other_doc_id, r.right_start_pos AS other_start_pos, r.copy_length, '+' AS strand
FROM gapsql_dna,
     gapped_repeats(text, 'inf', min_copy_length := ${shortest}, alphabet := 'dna',
                    max_text := 0, max_rows := ${max_rows}) r
UNION ALL
SELECT doc_id, r.start_pos, doc_id, r.right_start_pos, r.copy_length, '-'
FROM gapsql_dna,
     inverted_repeats(text, 'inf', min_copy_length := ${shortest}, max_text := 0, max_rows := ${max_rows}) r;

-- Those, and the pairs between records if there are several.
WITH several AS (
    FROM gapsql_dna WHERE (SELECT count(*) FROM gapsql_plotted) > 1
), pairs AS (
    FROM gapsql_dots
    UNION ALL
    SELECT doc_id, start_pos, other_doc_id, other_start_pos, copy_length, strand
    FROM shared_repeats('several', ${shortest}, both_strands := true, alphabet := 'dna',
                        max_text := 0, max_rows := ${max_rows})
)
SELECT ours.origin + start_pos AS x,
       theirs.origin + other_start_pos AS y,
       copy_length,
       strand,
       count(*) OVER () AS total
FROM pairs
JOIN gapsql_plotted ours USING (doc_id)
JOIN gapsql_plotted theirs ON theirs.doc_id = other_doc_id
ORDER BY copy_length DESC, x, y
LIMIT 20000;
