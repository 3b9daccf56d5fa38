-- The bytes of a text or a BLOB, and NULL for any other type.
CREATE OR REPLACE TEMP MACRO gapsql_bytes(text) AS
    CASE typeof(text) WHEN 'VARCHAR' THEN strlen(text::VARCHAR) WHEN 'BLOB' THEN octet_length(try_cast(text AS BLOB)) END;

-- Whether a text of so many bytes is short, or among the first 2 GiB of the long ones at hand.
-- Arrow's usual strings have 32-bit offsets.
CREATE OR REPLACE TEMP MACRO gapsql_fits(bytes) AS if(bytes > ${short}, ${udf}fits(bytes), true);
