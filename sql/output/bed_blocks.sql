-- The two copies are blocks. Blocks may not overlap, so copies that do are one block.
concat_ws(
    chr(9), start_pos - 1, end_pos, 0,
    CASE WHEN left_end_pos < right_start_pos
         THEN concat(2, chr(9), left_end_pos - start_pos + 1, ',', end_pos - right_start_pos + 1,
                     chr(9), '0,', right_start_pos - start_pos)
         ELSE concat(1, chr(9), end_pos - start_pos + 1, chr(9), 0)
    END
)
