"""Load documents and their repeats into a corpus, and open it again. `loading.load` is the way in.

`protocol` decides what a load writes and when that counts. It works on either store: one DuckDB file
(`file_store`) or a folder of Parquet files (`folder_store`). docs/corpus.md gives the stored format.
"""
