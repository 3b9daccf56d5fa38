CREATE TABLE ${table} (
    doc_id BIGINT, name VARCHAR, source VARCHAR, length INTEGER, alphabet VARCHAR, text VARCHAR, meta JSON
);
