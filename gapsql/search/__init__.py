"""Queries on documents in, Arrow tables out. `functions` has the Python calls, and `finder` does their work."""
