"""The parsers of feature files: BED, GFF3, GTF, GenBank and EMBL."""
