"""What every family of search shares: words, vector instructions, threads, memory and compiling."""
