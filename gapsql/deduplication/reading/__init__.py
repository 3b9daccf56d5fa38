"""The first stage: store each record's text, with its offsets in its file.

`storing` is the task. It gets a file's records from `texts`, which tries a scan of `documents.scans` and otherwise
asks the readers' parsers (`verbatim`). It applies the user's condition, has `identities` digest each record, and hands
them to `shard_writer`. `columns` finds the records' own columns. The other modules say where a text lies in one format,
or how it is spelled.
"""
