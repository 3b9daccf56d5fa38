"""Paths in, documents out. `paths.expand` finds the files, and `reader.Reader` reads one.

docs/formats.md says what each format may hold.
"""
