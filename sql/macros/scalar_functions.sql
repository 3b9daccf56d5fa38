CREATE OR REPLACE TEMP MACRO smallest_period(text) AS gapsql_smallest_period(text);

CREATE OR REPLACE TEMP MACRO copy_class(copy_text) AS gapsql_copy_class(copy_text);

CREATE OR REPLACE TEMP MACRO reverse_complement(text) AS gapsql_reverse_complement(text);

CREATE OR REPLACE TEMP MACRO canonical_unit(unit, both_strands := false) AS gapsql_canonical_unit(unit, both_strands);
