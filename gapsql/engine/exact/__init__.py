"""Exact repeats within one document.

A repeat is a maximal stretch on which a word agrees with its partner word: itself, shifted, for
direct repeats, and its mirror image for palindromes. `search.search` is the way in.
Positions count from 0. docs/algorithm.md explains the method and its cost.
"""
