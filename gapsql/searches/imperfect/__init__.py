"""The searches for repeats whose copies may differ."""
