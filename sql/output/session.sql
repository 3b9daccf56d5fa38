SET temp_directory = ${spill};
SET arrow_large_buffer_size = true;
