CREATE TABLE ${name} (doc_id BIGINT, ${columns});
COMMENT ON TABLE ${name} IS ${comment};
