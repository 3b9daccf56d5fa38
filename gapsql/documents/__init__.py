"""Turn paths into documents, in three steps.

1. `paths.expand` finds the files.
2. `formats.decision.decide` looks at the beginning of a file, and returns how to read it, with its reasons.
3. `reader.Reader` reads the file by that decision. Its parsers share no state: each yields records, bad records
   and notes.

`reading` has the types that these steps pass around. docs/formats.md says what each format may hold.
"""
