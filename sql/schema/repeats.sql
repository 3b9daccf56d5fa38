-- The table for the rows of one kind.
CREATE TABLE ${table} (${columns});
COMMENT ON TABLE ${table} IS ${comment};
