"""Equal windows anywhere in a word, and so across its documents. A window is a fixed number of letters, no wildcard.

`minimizers` gives equal windows one name, and `matching` compares those whose name occurs twice.
From the links that it finds, `spans` says what is repeated, and `pairs` lists the maximal matches.
"""
