"""Load documents and their repeats into a corpus, and open it again. `gapsql.api.load` is the way in.

A corpus holds documents, and one table of rows for each of its kinds. A kind is a search whose rows are stored.

`protocol` decides what a load writes and when that counts. It works on either of two stores: one DuckDB file
(`database`) or a folder of Parquet files (`folder`). docs/corpus.md gives the stored format.
"""
