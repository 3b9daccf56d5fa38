"""Tables, tracks, masked FASTA and exports. In all of them, users' text stays text."""
