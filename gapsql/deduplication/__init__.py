"""`dedup`: cut the duplicate spans out of files that are far larger than memory. `job` is the way in.

The stages run as tasks, which exchange files in a work folder and return only counts:

1. `shards` stores the texts, each with its place in its file. `texts` reads them.
2. `naming` finds the equal windows within each part of the texts, and then the names that several parts have.
3. `spill` writes out the letters of those windows alone, and `matching` marks the equal ones.
4. `equal` finds equal records, and `judging` those that `drop_over` drops, if either is asked for.
5. `cutting` turns the marks into each record's fate, and `logbook` into rows of the log.
6. `rewriting` and `columnar` write each file again. They only leave things out, so all else stays as it was.

A task may die, run twice, or wake long after the cluster has given it up. None of that changes the result, because
a work file appears whole, and its name stands for one content throughout a run:

- What is read from the inputs gets new names at each attempt, and the client uses the names of one attempt.
- Every other file follows from earlier work files alone, and no later stage or round uses its name again.
- A task whose work files have been removed fails before it puts a result in place.
"""
