"""The first stage: store each record's text, with its offsets in its file.

`storing` is the task. It gets a file's records from `texts`, which tries a scan of `documents.scans` and otherwise
asks the readers' parsers (`verbatim`). The other modules say where a text lies in one format, or how it is spelled.
"""
