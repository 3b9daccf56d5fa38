"""Write rows as tables, as tracks (BED and GFF3) or as FASTA, and export the tables of a corpus.

In every format, a user's text stays text: it cannot act as a formula, a terminal's command or a field's delimiter.
"""
