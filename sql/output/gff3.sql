-- Each row's line of GFF3, and the name of its sequence.
SELECT gapsql_gff3_line(name, ${type}, start_pos, end_pos, ${score}, ${strand}, concat_ws(';', ${attributes})),
       name
FROM (FROM (${placed}) ${order})
