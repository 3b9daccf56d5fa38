"""Long copies in DNA that differ by substitutions, insertions and deletions. The method is seed and extend.

`seeds` indexes short words, and a *hit* is two places that have the same seed. `hits` extends each promising hit to
both sides, with the dynamic programming of `band` and the paths of `paths`, and `listing` turns a path into pairs.
`search` runs that over a whole collection. `elements` and `families` build families of copies from the same parts.
"""
