-- Each row's own letters as a record of FASTA, in lines of 60. A record is named as samtools names a region.
SELECT concat(
    '>', gapsql_bed_name(name), ':', sequence_start, '-', sequence_start + length(sequence) - 1,
    ' ', gapsql_bed_name(${label}), chr(10),
    rtrim(regexp_replace(sequence, '.{60}', '\0' || chr(10), 'g'), chr(10)), chr(10)
)
FROM gapsql_rows
