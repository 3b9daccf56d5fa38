-- The first name that several documents share, if there is one.
SELECT name
FROM documents
GROUP BY name
HAVING count(*) > 1
ORDER BY name
LIMIT 1;
