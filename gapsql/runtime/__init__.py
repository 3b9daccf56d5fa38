"""What long jobs need from the machine: files written whole, a progress bar, and workers."""
