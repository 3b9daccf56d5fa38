"""Read tar and zip archives as folders. `tree.ArchiveTree` lists one, and each format's module opens its members.

A member is a file, a folder or a link in an archive. Its path is only ever used as a name, and never to write.
"""
