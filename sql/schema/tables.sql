-- The tables that every corpus has, whichever kinds it stores.
CREATE TABLE documents (
    doc_id   BIGINT  NOT NULL,
    name     VARCHAR NOT NULL,
    source   VARCHAR NOT NULL,
    length   INTEGER NOT NULL,
    alphabet VARCHAR NOT NULL,
    text     VARCHAR NOT NULL,
    meta     JSON
);
COMMENT ON TABLE documents IS 'gapsql: the texts';

CREATE TABLE corpus_settings (
    format_version INTEGER NOT NULL,
    kind           VARCHAR NOT NULL,
    bounds         JSON    NOT NULL,
    requested      JSON    NOT NULL
);
COMMENT ON TABLE corpus_settings IS 'gapsql: the kinds, with the bounds in force and the ones that were asked for';

CREATE TABLE corpus_files (
    source    VARCHAR NOT NULL,
    sha256    VARCHAR NOT NULL,
    documents BIGINT  NOT NULL,
    complete  BOOLEAN NOT NULL,
    reading   JSON    NOT NULL
);
COMMENT ON TABLE corpus_files IS 'gapsql: the files that were loaded, and how each was read';
