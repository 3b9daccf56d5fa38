-- Delete the entries with the given keys. A file's key is its source, and standard input's also has its SHA-256.
DELETE FROM corpus_files
WHERE encode(if(source = $stdin, source || sha256, source)) IN (SELECT encode(unnest($keys)));
