"""From a file's bytes to its text: compression, encodings and lines."""
