-- The largest families of dispersed repeats, each with the place of its longest locus.
SELECT family, copies, max(end_pos - start_pos + 1) AS longest, count(DISTINCT doc_id) AS records,
       unnest(arg_max({doc_id: doc_id, name: name, start_pos: start_pos, end_pos: end_pos},
                      (end_pos - start_pos, -doc_id, -start_pos))),
       count(*) OVER () AS total
FROM dispersed_repeats('gapsql_dna') JOIN gapsql_plotted USING (doc_id)
GROUP BY family, copies
ORDER BY family
LIMIT 10;
