"""Read regular files straight into Arrow columns, with no Python for each record.

A scan takes only what is plainly sound. At anything else it raises `Irregular`, and the forgiving parser in `formats`
reads on from that record. So there is one judge of what a file means, and one source of messages about bad records.

`choice.scan` picks the scan for a file. Each yields `blocks.Scanned`.
"""
