-- `longest` is the length of a whole repeat, in letters. A mirrored repeat has no exponent column,
-- and counts here with the same ratio of length to period.
CREATE OR REPLACE VIEW document_stats AS
WITH found AS (
    SELECT kind, doc_id, count(*) AS repeats, max(length) AS longest, max(length / period) AS max_exponent
    FROM (${repeats})
    GROUP BY kind, doc_id
)
SELECT d.doc_id, d.name, d.length, s.kind,
       coalesce(found.repeats, 0) AS repeats,
       1000 * coalesce(found.repeats, 0) / nullif(d.length, 0) AS per_1000_letters,
       found.longest, found.max_exponent
FROM documents d
CROSS JOIN corpus_settings s
LEFT JOIN found ON found.doc_id = d.doc_id AND found.kind = s.kind;
COMMENT ON VIEW document_stats IS 'gapsql: a row for each document and kind';

CREATE OR REPLACE VIEW corpus_stats AS
WITH found AS (
    SELECT kind, count(*) AS repeats, max(length) AS longest, max(length / period) AS max_exponent
    FROM (${repeats})
    GROUP BY kind
)
SELECT s.kind, total.documents, total.letters,
       coalesce(found.repeats, 0) AS repeats,
       1000 * coalesce(found.repeats, 0) / nullif(total.letters, 0) AS per_1000_letters,
       found.longest, found.max_exponent
FROM corpus_settings s
CROSS JOIN (SELECT count(*) AS documents, coalesce(sum(length), 0)::BIGINT AS letters FROM documents) total
LEFT JOIN found USING (kind);
COMMENT ON VIEW corpus_stats IS 'gapsql: a row for each kind';

CREATE OR REPLACE VIEW period_histogram AS
SELECT kind, period, count(*) AS repeats
FROM (${repeats})
GROUP BY kind, period;
COMMENT ON VIEW period_histogram IS 'gapsql: the number of repeats for each kind and period';
