-- One table of a folder corpus, as a view on its Parquet files.
DROP TABLE IF EXISTS ${table};
CREATE VIEW ${table} AS SELECT ${columns} FROM read_parquet([${files}], hive_partitioning := false);
COMMENT ON VIEW ${table} IS ${comment};
