-- Whether the corpus has at most the given number of letters.
SELECT coalesce(sum(length), 0) <= ? FROM documents;
