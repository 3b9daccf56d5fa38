-- The lines of GFF3 for rows with two copies, each with the name of its sequence.
-- A row has three lines: the repeat (0), and as its children the left copy (1) and the right copy (2).
-- Those from gapsql_first_line to gapsql_last_line are written. Each stands at its own start, a parent before its children.
-- The copies have their parent's type, since validators accept no other part of a direct or an inverted repeat.
WITH repeats AS (
    SELECT *, 'repeat' || gapsql_id AS gapsql_parent
    FROM (${repeats})
)
SELECT CASE gapsql_line
           WHEN 0 THEN gapsql_gff3_line(name, ${type}, start_pos, end_pos, ${score}, ${strand},
                                        concat_ws(';', 'ID=' || gapsql_parent, ${attributes}))
           WHEN 1 THEN gapsql_gff3_line(name, ${type}, start_pos, left_end_pos, NULL, '.', 'Parent=' || gapsql_parent)
           ELSE gapsql_gff3_line(name, ${type}, right_start_pos, end_pos, NULL, '.', 'Parent=' || gapsql_parent)
       END,
       name
FROM (
    FROM repeats, range(3) AS lines(gapsql_line)
    WHERE gapsql_line BETWEEN gapsql_first_line AND gapsql_last_line
      AND (gapsql_line = 0 OR left_end_pos + right_start_pos IS NOT NULL)
    ORDER BY gapsql_sequence, if(gapsql_line = 2, right_start_pos, start_pos), gapsql_id, gapsql_line
)
