"""`dedup`: cut the duplicate spans out of files that are far larger than memory. `job` is the way in.

The stages run as tasks, which exchange files in a work folder and return only counts:

1. `shards` stores the texts, each with its place in its file. `texts` reads them.
2. `naming` finds the equal windows within each part of the texts, and then the names that several parts have.
3. `spill` writes out the letters of those windows alone, and `matching` marks the equal ones.
4. `equal` finds equal records, and `judging` those that `drop_over` drops, if either is asked for.
5. `cutting` turns the marks into each record's fate, and `logbook` into rows of the log.
6. `rewriting` and `columnar` write each file again. They only leave things out, so all else stays as it was.

A task's result depends only on its input, and appears whole. So a task that dies or runs twice changes nothing.
"""
