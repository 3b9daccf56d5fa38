"""Write a file whole or not at all."""

import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import GapsqlError


@contextmanager
def replacing(target: Path | None) -> Iterator[Path]:
    """A scratch path that takes the target's place if all goes well. No target is standard output."""
    streamed = target is None or (target.exists() and not target.is_file())  # such as a pipe
    if target is not None and target.is_dir():
        raise GapsqlError(f"{target} is a folder. Name the file to write.")
    if target is not None and not streamed and not (target := target.resolve()).parent.is_dir():
        raise GapsqlError(f"{target} cannot be written: there is no folder {target.parent}.")
    with tempfile.TemporaryDirectory(
        prefix=".gapsql-", dir=None if streamed or not target else target.parent
    ) as folder:
        yield (scratch := Path(folder, "output"))
        if target and not streamed:
            scratch.replace(target)
            return
        with scratch.open("rb") as source, open(target or sys.stdout.fileno(), "wb", closefd=bool(target)) as sink:
            shutil.copyfileobj(source, sink)
