-- The scalar functions on strings, under names without the prefix that their Python functions have.
CREATE OR REPLACE TEMP MACRO smallest_period(text) AS ${udf}smallest_period(text);

CREATE OR REPLACE TEMP MACRO copy_class(copy_text) AS ${udf}copy_class(copy_text);

CREATE OR REPLACE TEMP MACRO reverse_complement(text) AS ${udf}reverse_complement(text);

CREATE OR REPLACE TEMP MACRO canonical_unit(unit, both_strands := false) AS ${udf}canonical_unit(unit, both_strands);
