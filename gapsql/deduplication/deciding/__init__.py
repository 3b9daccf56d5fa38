"""The third stage: decide what goes of each record."""
