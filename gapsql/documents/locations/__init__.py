"""Where input files lie: on the disk or in archives. `paths.expand` is the way in.

`found` and `survey` record what the user's paths led to.
`off_disk` finds the files in `archives`, and walks them as `trees`.
"""
