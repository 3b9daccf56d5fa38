"""Find out how much memory this process can have."""

import os
from contextlib import suppress
from functools import cache
from pathlib import Path

UNKNOWN_BYTES = 16 << 30  # where the system does not say
CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@cache
def machine_bytes() -> int:
    """Return the size of the machine's memory, or the container's limit if that is less."""
    limits = []
    with suppress(AttributeError, ValueError, OSError):  # Windows has no sysconf
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for path in CONTAINER_LIMITS:
        with suppress(ValueError, OSError):  # without a limit, the file is missing or says "max"
            limits.append(int(Path(path).read_text()))
    return min(limits, default=UNKNOWN_BYTES)
