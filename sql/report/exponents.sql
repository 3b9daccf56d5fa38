-- Bars are 0.05 wide, and from 2 on a quarter of a doubling, unless a kind ends at 2.
SELECT kind,
       if(length < 2 * period OR highest = 2, 0.05, 2 ** floor(log2(length / period)) / 4)::DOUBLE AS width,
       floor(length / period / width + 1e-9) * width AS exponent_from,
       sum(repeats)::BIGINT AS repeats
FROM (SELECT kind, period, length, count(*) AS repeats, max(length / period) OVER (PARTITION BY kind) AS highest FROM (
    ${repeats}
) GROUP BY kind, period, length)
GROUP BY ALL;
