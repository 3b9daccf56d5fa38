"""What every family of search shares: words, vector instructions, the order of rows, and samples."""
