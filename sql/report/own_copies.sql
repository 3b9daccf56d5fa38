CREATE OR REPLACE TEMP TABLE gapsql_shares AS
SELECT doc_id, name, length, duplicate_share(text, 50, 'none', alphabet) AS share
FROM gapsql_batch('documents')
WHERE alphabet IN ('dna', 'protein');

SELECT name, length, share, sum(length * share) OVER () / sum(length) OVER () AS overall
FROM gapsql_shares
QUALIFY share > 0
ORDER BY share DESC, doc_id
LIMIT 10;
