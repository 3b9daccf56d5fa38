-- How much of each page was already on an earlier page, and on which?
--
-- A duplicate span is a passage that came before. first_name names the page on which its beginning first occurs.
-- Spans that a page copies from itself are left out here.
--
--     gapsql query :memory: --file sql/examples/copied_pages.sql

SELECT
    name AS page,
    spans.first_name AS copied_from,
    sum(spans.length) AS characters,
    sum(spans.length) / pages.length AS share_of_page
FROM find('duplicate_spans', 'samples/pages.jsonl', min_length := 50) AS spans
JOIN read_documents('samples/pages.jsonl') AS pages USING (name)
WHERE spans.first_doc_id <> spans.doc_id
GROUP BY name, spans.first_name, pages.length
ORDER BY share_of_page DESC;
