"""Turn a file's bytes into its text: compression, encodings and lines.

A chunk is some bytes of a file, unpacked. A piece is some of its decoded text. Either may end anywhere.
"""
