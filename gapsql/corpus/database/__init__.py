"""A corpus as one DuckDB file."""
