-- A subquery for BED and GFF3: the rows, with a name that is text and positions that are integers.
-- It fails on a row that a track cannot hold.
SELECT * REPLACE (name::VARCHAR AS name, start_pos::BIGINT AS start_pos, end_pos::BIGINT AS end_pos)
FROM (${numbered})
WHERE CASE WHEN name::VARCHAR <> '' AND start_pos::BIGINT BETWEEN 1 AND end_pos::BIGINT THEN true
           ELSE error(concat('A feature needs a name, and positions from 1 with start_pos <= end_pos. One row has (',
                             name, ', ', start_pos, ', ', end_pos, ').'))
      END
