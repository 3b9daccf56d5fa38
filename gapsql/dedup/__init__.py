"""`gapsql dedup`: cut the duplicate spans out of a collection that is far larger than memory. `job` is the way in.

Four stages each run as tasks, which exchange files in a work folder and return only counts:

1. `shards` copies the texts into shards that fit in memory.
2. `spill` writes out each shard's windows with their letters, dealt into buckets by their minimizers.
3. `matching` finds the equal windows in a range of buckets, and marks them for their shards.
4. `cutting` turns the marks into spans, and `rewriting` and `columnar` write each file again without them.

A task's result depends only on its input, and appears whole. So a task that dies or runs twice changes nothing.
"""
