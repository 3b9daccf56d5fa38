INSERT INTO corpus_files
SELECT unnest(from_json(?, '[{"source": "VARCHAR", "sha256": "VARCHAR", "documents": "BIGINT",
                              "complete": "BOOLEAN", "reading": "JSON"}]'), recursive := true);
