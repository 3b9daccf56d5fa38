SET threads = ${threads};
SET enable_progress_bar = false;
-- Each checkpoint would merge the row groups of `documents`, and so hold and write all their texts again.
SET max_vacuum_tasks = 0;
