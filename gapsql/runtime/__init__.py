"""What long jobs need from the machine: threads and workers, memory, files written whole, and a progress bar."""
