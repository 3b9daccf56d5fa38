-- The sequences with the highest share in exact copies of 50 letters or more within themselves.
-- Each row also has that share over all sequences.
CREATE OR REPLACE TEMP TABLE gapsql_shares AS
SELECT doc_id, d.name, length, duplicate_share AS share
FROM find('duplicate_share', ${paths}, min_length := 50, keep := 'none') JOIN gapsql_documents d USING (doc_id)
WHERE doc_id BETWEEN ${first} AND ${last} AND alphabet IN ('dna', 'protein');

SELECT name, length, share, sum(length * share) OVER () / sum(length) OVER () AS overall
FROM gapsql_shares
QUALIFY share > 0
ORDER BY share DESC, doc_id
LIMIT 10;
