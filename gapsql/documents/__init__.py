"""Paths in, documents out, in three steps.

1. `paths.expand` finds the files.
2. `decision.decide` looks at the beginning of one, and returns how to read it, with its reasons.
3. `reader.Reader` reads by that decision. Its parsers share no state: each yields records, bad records and notes.

docs/formats.md says what each format may hold.
"""
