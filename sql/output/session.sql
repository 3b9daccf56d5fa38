-- The settings of a command's connection: where it spills to disk, and that a batch may hold over 2 GB of text.
SET temp_directory = ${spill};
SET arrow_large_buffer_size = true;
