-- Each row's line of BED, and the name of its sequence. The line is BED6, or BED12 if the row has blocks.
-- In BED, positions count from 0, the end is excluded, and a score is at most 1000.
SELECT concat_ws(
           chr(9),
           gapsql_bed_name(name),
           start_pos - 1,
           end_pos,
           ${label},
           least(greatest(${score}, 0), 1000)::INTEGER,
           ${strand},
           ${blocks}
       ) || chr(10),
       name
FROM (FROM (${placed}) ${order})
