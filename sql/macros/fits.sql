-- The bytes of a text or a BLOB, and NULL for any other type.
CREATE OR REPLACE TEMP MACRO gapsql_bytes(text) AS
    CASE typeof(text) WHEN 'VARCHAR' THEN strlen(text::VARCHAR) WHEN 'BLOB' THEN octet_length(try_cast(text AS BLOB)) END;

-- Whether a text is short, or among the first 2 GiB of the long ones at hand. Arrow's usual strings have 32-bit offsets.
CREATE OR REPLACE TEMP MACRO gapsql_fits(text) AS if(gapsql_bytes(text) > ${short}, ${udf}fits(gapsql_bytes(text)), true);
