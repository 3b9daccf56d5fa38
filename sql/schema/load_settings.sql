SET threads = ${threads};
-- Each checkpoint would merge the row groups of `documents`, and so hold and write all their texts again.
SET max_vacuum_tasks = 0;
-- A row group's columns would begin in 2 kB, and be given more memory seven times over.
SET initial_column_segment_size = 262144;
