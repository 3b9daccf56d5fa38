-- Bars are 0.05 wide below 2, and a quarter of a doubling from there on.
SELECT kind,
       if(length < 2 * period, 0.05, 2 ** floor(log2(length / period)) / 4)::DOUBLE AS width,
       floor(length / period / width + 1e-9) * width AS exponent_from,
       sum(repeats)::BIGINT AS repeats
FROM (SELECT kind, period, length, count(*) AS repeats FROM (
    ${repeats}
) GROUP BY ALL)
GROUP BY ALL;
