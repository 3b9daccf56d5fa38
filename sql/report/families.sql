-- The largest families of dispersed repeats, each with the place of a full-length copy that is most like its element.
SELECT family, full_copies, copies - full_copies AS fragments, count(DISTINCT doc_id) AS records,
       unnest(arg_max({doc_id: doc_id, name: name, start_pos: start_pos, end_pos: end_pos, length: loci.length},
                      (is_full_length, identity, -doc_id, -start_pos))),
       count(*) OVER () AS total
FROM gapsql_families('gapsql_dna') loci JOIN gapsql_plotted USING (doc_id)
GROUP BY family, full_copies, copies
ORDER BY family
LIMIT 10;
