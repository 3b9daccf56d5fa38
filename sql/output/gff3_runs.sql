SELECT concat_ws(
    chr(9), label, 'gapsql', ${type}, start_pos, end_pos, '.', '.', '.',
    concat_ws(';', 'kind=' || ${kind}, 'period=' || period, 'exponent=' || round(length / period, 6),
              'unit=' || gapsql_gff3_value(unit))
)
FROM (${chosen})
JOIN (SELECT doc_id, gapsql_gff3_name(name) AS label FROM documents) USING (doc_id)
ORDER BY doc_id, start_pos, period;
