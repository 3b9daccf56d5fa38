-- The tandem repeats of all DNA.
CREATE OR REPLACE TEMP TABLE gapsql_tandem AS
SELECT * EXCLUDE (name, source)
FROM find('tandem_repeats', ${paths}, max_text := 40)
WHERE doc_id BETWEEN ${first} AND ${last}
  AND doc_id IN (SELECT doc_id FROM gapsql_documents WHERE alphabet = 'dna');

-- The same, cut so that no base is counted twice.
CREATE OR REPLACE TEMP TABLE gapsql_covered AS
SELECT doc_id, end_pos AS last,
       greatest(start_pos, 1 + max(end_pos) OVER (PARTITION BY doc_id ORDER BY start_pos, end_pos
                                                  ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)) AS first
FROM gapsql_tandem
QUALIFY first <= last;
