-- The macros that the lines of BED and GFF3 are made with.

-- Percent-encode the characters that match a pattern. Most texts have none, and are not taken apart.
CREATE OR REPLACE TEMP MACRO gapsql_escaped(text, pattern) AS
    CASE WHEN regexp_matches(text, pattern)
         THEN array_to_string([
             if(regexp_matches(letter, pattern), regexp_replace(hex(encode(letter)), '(..)', '%\1', 'g'), letter)
             FOR letter IN regexp_extract_all(text, '(?s).')
         ], '')
         ELSE text
    END;

-- BED has no escapes, and its names must match the FASTA's. So only what would break a line is encoded,
-- and a leading #, which would make it a comment.
CREATE OR REPLACE TEMP MACRO gapsql_bed_name(name) AS
    if(regexp_matches(name, '[^!"$-~]'),
       regexp_replace(gapsql_escaped(name, '[\pZ\p{Cc}]'), '^#', '%23'),
       name);

-- The name of a sequence in GFF3.
CREATE OR REPLACE TEMP MACRO gapsql_gff3_name(name) AS
    gapsql_escaped(name, '[^a-zA-Z0-9.:^*$@!+_?|-]');

-- The value of an attribute in GFF3.
CREATE OR REPLACE TEMP MACRO gapsql_gff3_value(text) AS
    gapsql_escaped(text, '[\p{Cc}%;=&,]|^ +$');

-- One line of GFF3. Its source is gapsql, and it has no phase.
CREATE OR REPLACE TEMP MACRO gapsql_gff3_line(name, type, first, last, score, strand, attributes) AS
    concat_ws(
        chr(9),
        gapsql_gff3_name(name), 'gapsql', type, first, last, coalesce(score::VARCHAR, '.'), strand, '.', attributes
    ) || chr(10);

-- The label of a tandem repeat: (CA)10, (CA)10.5, or for a long unit (171-mer)12.3.
CREATE OR REPLACE TEMP MACRO gapsql_unit_label(unit, period, copies) AS
    concat(
        '(', if(length(unit) <= 20, unit, period || '-mer'), ')',
        regexp_replace(round(copies, 1)::VARCHAR, '\.0$', '')
    );
