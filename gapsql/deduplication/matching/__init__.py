"""The second stage: find the equal windows and the equal records.

`candidates` matches each part within itself, and chooses the stretches whose names several parts have. `spill` writes
out the text of those stretches alone, and `windows` marks the equal windows in it. `first_copies` gathers a part's
marks for the later stages. `equal_records` compares whole texts.
"""
