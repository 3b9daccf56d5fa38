"""Cut the duplicate spans out of files that are far larger than memory. `gapsql.api.dedup` is the way in.

The terms that these modules share:

- A *record* is one document as its file has it, such as a line of JSON Lines. Its *text* is what is searched.
- A *window* is any `min_length` consecutive letters of a text. A *mark* is a bit that says that a window is a
  duplicate. A *span* is a longest range of letters that marked windows cover. A *cut* is a range that is removed.
- A *unit* is a sentence, a line or a paragraph, if those are cut whole. Units and records are compared by *digests*.
- A *shard* holds the texts of consecutive records in a work file. A *part* is what one task searches: a whole shard,
  or a piece of one long record. A *place* says where a window lies in the collection: in which part, and where in it.
- A window's *name* is a hash that equal windows share, and neighbouring ones mostly do. A *stretch* is a range of
  consecutive windows with one name. A *bucket* holds the stretches of some of the names.
- The *earlier* files are those of `after` or `against`. They are searched, but not written again.

`stages` runs four stages. Each has a folder, which imports no later stage:

1. `reading` stores the texts in shards, notes where each record lies in its file, and applies the user's condition.
2. `matching` finds the equal records, and marks the duplicate windows in the others.
3. `deciding` compares the units, and settles each record's fate: it stays, is cut, or is dropped.
4. `writing` writes the log and the cleaned files. It only leaves things out, so all else stays as it was.

The stages run as tasks, which exchange files in a work folder and return only counts. A task may die, run twice, or
wake long after the cluster has given it up. None of that changes the result, because a work file appears whole, and
its name stands for one content throughout a run:

- What is read from the inputs gets new names at each attempt, and the client uses the names of one attempt.
- Every other file follows from earlier work files alone, and no later stage or round uses its name again.
- A task whose work files have been removed fails before it puts a result in place.
"""
