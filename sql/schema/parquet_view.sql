DROP TABLE IF EXISTS ${name};
CREATE VIEW ${name} AS SELECT ${columns} FROM read_parquet([${files}], hive_partitioning := false);
COMMENT ON VIEW ${name} IS ${comment};
