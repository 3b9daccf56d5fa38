"""Load documents and their repeats into a corpus, and open it again. `loading.load` is the way in.

A corpus is one DuckDB file (`file_store`) or a folder of Parquet files (`folder_store`). The two share
the settings, the catalogue of files, the reading and the search. docs/corpus.md gives the stored format.
"""
