-- An expression for bed.sql: the last six fields of BED12, in which a row's two copies are blocks.
-- Blocks may not overlap, so copies that do are one block.
concat_ws(
    chr(9),
    start_pos - 1,  -- thickStart
    end_pos,        -- thickEnd
    0,              -- itemRgb
    -- blockCount, blockSizes and blockStarts
    CASE WHEN left_end_pos < right_start_pos
         THEN concat(2, chr(9),
                     left_end_pos - start_pos + 1, ',', end_pos - right_start_pos + 1, chr(9),
                     '0,', right_start_pos - start_pos)
         ELSE concat(1, chr(9), end_pos - start_pos + 1, chr(9), 0)
    END
)
