SET threads = ${threads};
-- Each checkpoint would merge the row groups of `documents`, and so hold and write all their texts again.
SET max_vacuum_tasks = 0;
