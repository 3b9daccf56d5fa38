CREATE OR REPLACE TEMP TABLE gapsql_found AS
SELECT name, doc_id, duplicate_share(text${arguments}, alphabet := alphabet) AS duplicate_share, source
FROM gapsql_batch('documents');

FROM gapsql_found ORDER BY doc_id
