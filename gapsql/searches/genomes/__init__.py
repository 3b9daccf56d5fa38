"""The searches for features of genomes."""
