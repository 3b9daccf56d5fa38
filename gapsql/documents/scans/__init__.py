"""Read regular files straight into Arrow columns, with no Python for each record.

A scan takes only what is plainly sound. At anything else it raises `Irregular`, and the forgiving parser in `formats`
reads on from that record. So there is one judge of what a file means, and one source of messages about bad records.

`choice.scan_of_lines` picks the scan for JSON Lines, CSV and FASTQ, and `source` picks those for FASTA and Arrow.
Each yields `blocks.Scanned`.
"""
