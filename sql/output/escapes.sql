-- Percent-encode the characters that match a pattern. Most texts have none, and are not taken apart.
CREATE OR REPLACE TEMP MACRO gapsql_escaped(text, pattern) AS
    CASE WHEN regexp_matches(text, pattern) THEN array_to_string([
        if(regexp_matches(letter, pattern), regexp_replace(hex(encode(letter)), '(..)', '%\1', 'g'), letter)
        FOR letter IN regexp_extract_all(text, '(?s).')
    ], '') ELSE text END;

-- BED has no escapes, and its names must match the FASTA's. So only what would break a line is encoded,
-- and a leading #, which would make it a comment.
CREATE OR REPLACE TEMP MACRO gapsql_bed_name(name) AS regexp_replace(gapsql_escaped(name, '[\pZ\p{Cc}]'), '^#', '%23');

CREATE OR REPLACE TEMP MACRO gapsql_gff3_name(name) AS gapsql_escaped(name, '[^a-zA-Z0-9.:^*$@!+_?|-]');

CREATE OR REPLACE TEMP MACRO gapsql_gff3_value(text) AS gapsql_escaped(text, '[\p{Cc}%;=&,]|^ +$');
