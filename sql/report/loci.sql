-- The tandem repeats with the highest scores. Each row also has the bases that all tandem repeats cover.
SELECT doc_id, name, start_pos, end_pos, r.length, period, copies, identity, unit, count(*) OVER () AS total,
       (SELECT sum(last - first + 1)::BIGINT FROM gapsql_covered) AS covered
FROM gapsql_tandem r JOIN gapsql_documents USING (doc_id)
ORDER BY score DESC, doc_id, start_pos
LIMIT 10;
