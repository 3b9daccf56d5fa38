"""Where input files lie: on the disk, in archives or behind URLs. `paths.expand` is the way in.

`found` and `survey` record what the user's paths led to.
`off_disk` finds the files in `archives` and on `remote` servers, and walks both as `trees`.
"""
