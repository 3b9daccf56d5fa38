"""The formats that hold records with columns: CSV, TSV, JSON, Parquet and Arrow.

A table is read in three steps:

1. Find out how the file is written. `dialects` does so for CSV and TSV, and `json_layouts` for JSON.
2. Choose the columns of the texts and the names from the first records, in `column_choice` and `text_column`.
3. Parse the records with `delimited`, `json_records` or `arrow_records`. `fields` takes each one apart.
"""
