"""Answers in one command: `find`, which needs no corpus, and the report."""
