"""A corpus as a folder of Parquet files."""
