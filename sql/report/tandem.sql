CREATE OR REPLACE TEMP TABLE gapsql_tandem AS
SELECT d.doc_id, r.*
FROM gapsql_batch('documents') d, tandem_repeats(d.text, alphabet := 'dna', max_text := 40) r
WHERE d.alphabet = 'dna';

-- The same, cut so that no base is counted twice.
CREATE OR REPLACE TEMP TABLE gapsql_covered AS
SELECT doc_id, end_pos AS last,
       greatest(start_pos, 1 + max(end_pos) OVER (PARTITION BY doc_id ORDER BY start_pos, end_pos
                                                  ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)) AS first
FROM gapsql_tandem
QUALIFY first <= last;
