-- Add entries to corpus_files. They come as one JSON array, which is quicker than a statement for each.
INSERT INTO corpus_files
SELECT unnest(from_json(?, '[{"source": "VARCHAR", "sha256": "VARCHAR", "documents": "BIGINT",
                              "complete": "BOOLEAN", "reading": "JSON"}]'), recursive := true);
