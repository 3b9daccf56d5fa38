"""The DuckDB side: connections that have the searches as SQL functions, and the scripts that run on them."""
