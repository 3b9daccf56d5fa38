-- Each cell goes from a power of two to the next.
SELECT kind,
       1 << floor(log2(period))::INTEGER AS period_from,
       1 << floor(log2(length - period))::INTEGER AS copy_length_from,
       sum(repeats)::BIGINT AS repeats
FROM (SELECT kind, period, length, count(*) AS repeats FROM (
    ${repeats}
) GROUP BY ALL)
GROUP BY ALL;
