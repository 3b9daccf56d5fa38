SELECT [substr(text, cut[1], cut[2]) FOR cut IN $cuts] FROM documents WHERE doc_id = $doc_id;
