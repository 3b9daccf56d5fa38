"""Answers in one call: `find` in Python and in the shell, and the report."""
