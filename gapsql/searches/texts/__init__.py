"""The searches for repetition in prose, logs and code."""
