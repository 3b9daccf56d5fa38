"""What `find` does alike in SQL, Python and the shell: check what is asked, and read the documents of any paths."""
