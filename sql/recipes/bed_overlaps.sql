-- The stored repeats that overlap the features in a BED or GFF3 file.
-- --set bed=FILE       the features; their first column is a document's name
-- --set min_length=1   the shortest repeat to list, in characters
-- --set source=FILE    only the documents of this loaded file, if several genomes share their contigs' names
--
-- `overlap` counts the feature's letters in the repeat's copies, and not those in its gap.
-- `bed_start` counts from 0, for a GFF3 too.
SELECT error('Name the BED or GFF3 file: --set bed=FILE') WHERE getvariable('bed') IS NULL;

CREATE OR REPLACE TEMP TABLE gapsql_features AS
WITH lines AS (
    SELECT unnest(string_split(split_part(text, '##FASTA', 1), chr(10))) AS line
    FROM read_documents(getvariable('bed'), format := 'text')
), split AS (
    SELECT line, regexp_split_to_array(trim(line), if(contains(line, chr(9)), '\t', ' +')) AS cells,
           len(cells) = 9 AND regexp_matches(cells[7], '^[-+.?]$') AS is_gff
    FROM lines
    WHERE NOT regexp_matches(line, '(?i)^\s*(#|track(\s|$)|browser\s|\S+\s+\w*start\s+\w*end(\s|$)|$)')
)
SELECT row_number() OVER () AS number, line, if(is_gff, coalesce(try(url_decode(cells[1])), cells[1]), cells[1]) AS name,
       if(is_gff, coalesce(try(url_decode(nullif(regexp_extract(cells[9], '(?:^|;)Name=([^;]*)', 1), ''))),
                           try(url_decode(nullif(regexp_extract(cells[9], '(?:^|;)ID=([^;]*)', 1), ''))), cells[3]),
          cells[4]) AS feature,
       if(is_gff, try_cast(cells[4] AS BIGINT), try_cast(cells[2] AS BIGINT) + 1) AS first,
       try_cast(cells[if(is_gff, 5, 3)] AS BIGINT) AS last
FROM split;

SELECT error('This line of the BED file has no start or no end: ' || line)
FROM gapsql_features
WHERE first IS NULL OR last IS NULL;

CREATE OR REPLACE TEMP TABLE gapsql_sequences AS
FROM gapsql_sizes('documents')
WHERE getvariable('source') IS NULL OR ends_with('/' || source, '/' || ltrim(getvariable('source'), './'));

SELECT error('No loaded file is named ' || getvariable('source') || '.')
WHERE getvariable('source') IS NOT NULL AND NOT EXISTS (FROM gapsql_sequences);

SELECT error('No name in the BED file is the name of a document, such as ' || coalesce(min(name), 'none') || '.')
FROM gapsql_sequences
HAVING NOT EXISTS (FROM gapsql_features JOIN gapsql_sequences USING (name));

SELECT format('{} of the features are on sequences that the corpus does not hold, and overlap nothing: {}.',
              count(*), array_to_string(list(DISTINCT name ORDER BY name)[:10], ', ')) AS warning
FROM gapsql_features ANTI JOIN gapsql_sequences USING (name)
HAVING count(*) > 0;

SELECT format('{} documents are named {}, and its features are laid on each. The column source tells their files '
              || 'apart, and --set source=FILE chooses one.', count(*), name) AS warning
FROM gapsql_sequences SEMI JOIN gapsql_features USING (name)
GROUP BY name
HAVING count(*) > 1
ORDER BY name
LIMIT 1;

SET VARIABLE gapsql_stored = (
    SELECT string_agg(format('SELECT ''{0}'' AS kind, doc_id, start_pos, end_pos, period, {1} FROM {0}', kind,
                             if(kind IN ('runs', 'tandem_repeats'), 'end_pos AS left_end_pos, end_pos AS right_start_pos',
                                'left_end_pos, right_start_pos')), ' UNION ALL ')
    FROM corpus_settings
);

-- Both sides go into bins of 1,024 letters, or each feature would be compared with every repeat of its
-- document. A copy is counted in the bin where its overlap begins.
WITH binned_features AS (
    SELECT doc_id, source, f.* EXCLUDE line, unnest(range(first // 1024, least(last, characters) // 1024 + 1)) AS bin
    FROM gapsql_features f JOIN gapsql_sequences USING (name)
), copies AS (
    SELECT *, unnest([start_pos, greatest(right_start_pos, left_end_pos + 1)]) AS copy_start,
           unnest([left_end_pos, end_pos]) AS copy_end
    FROM query(getvariable('gapsql_stored'))
    WHERE end_pos - start_pos + 1 >= coalesce(getvariable('min_length'), '1')::INTEGER
), binned_copies AS (
    SELECT *, unnest(range(copy_start // 1024, copy_end // 1024 + 1)) AS bin FROM copies WHERE copy_start <= copy_end
)
SELECT name, feature, first - 1 AS bed_start, last AS bed_end, kind, start_pos, end_pos, period,
       sum(least(copy_end, last) - greatest(copy_start, first) + 1)::BIGINT AS overlap, source
FROM binned_features JOIN binned_copies USING (doc_id, bin)
WHERE least(copy_end, last) >= greatest(copy_start, first) AND bin = greatest(copy_start, first) // 1024
GROUP BY doc_id, number, name, feature, first, last, kind, start_pos, end_pos, period, source
ORDER BY doc_id, bed_start, bed_end, feature, start_pos, kind, period, end_pos;
