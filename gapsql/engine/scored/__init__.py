"""Imperfect repeats within one document. A pair of equal letters scores 2, and anything else costs a penalty.

`search` finds the approximate kinds, completely. `tandem.search` grows some of those rows into loci.
"""
