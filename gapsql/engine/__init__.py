"""The searches themselves: integer arrays and bounds in, integer arrays out. Positions count from 0.

Each family of search has a folder, and `base` holds what they share.
"""
