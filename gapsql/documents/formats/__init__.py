"""The file formats: how to tell them apart, and how to parse each."""
