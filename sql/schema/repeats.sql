CREATE TABLE ${name} (doc_id BIGINT USING COMPRESSION rle, ${columns});
COMMENT ON TABLE ${name} IS ${comment};
