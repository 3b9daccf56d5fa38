"""The second stage: find the equal records and the equal windows.

`equal_records` compares whole records by way of `equal_digests`, and `mates` keeps paired reads in step.
`candidates` matches each part within itself, and chooses the stretches whose names several parts have. `spill` writes
out the text of those stretches alone, and `windows` marks the equal windows in it. `first_copies` gathers a part's
marks for the later stages.
"""
