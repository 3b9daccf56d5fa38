DELETE FROM corpus_files
WHERE encode(if(source = $stdin, source || sha256, source)) IN (SELECT encode(unnest($keys)));
