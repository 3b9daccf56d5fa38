"""The third stage: decide which records are dropped, and what is cut from the others."""
