SELECT coalesce(sum(length), 0) <= ? FROM documents;
