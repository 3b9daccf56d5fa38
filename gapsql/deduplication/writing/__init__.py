"""The last stage: write the files again, and the log."""
