"""`gapsql.load`: check the arguments, find the files, choose the store, and run the protocol on it."""

import os
import tempfile
from collections.abc import Iterable
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import duckdb

from ..arguments import thread_count
from ..errors import GapsqlError
from ..readers.model import Options
from ..readers.paths import expand
from ..runtime.progress import Progress
from ..runtime.runners import Cluster, Here
from ..runtime.summary import Summary, report
from . import protocol
from .file_store import FileStore
from .folder_store import FolderStore
from .manifest import is_folder
from .settings import Request

PathName = str | os.PathLike[str]


def load(
    corpus: PathName,
    paths: PathName | Iterable[PathName] = (),
    *,
    kinds: str | Iterable[str] | None = None,
    alphabet: str = "auto",
    encoding: str | None = None,
    text_column: str | None = None,
    name_column: str | None = None,
    format: str = "auto",
    skip_bad_records: bool = False,
    allow_truncated: bool = False,
    reindex: bool = False,
    threads: int | None = None,
    scheduler: str | None = None,
    **bounds: Any,
) -> Summary:
    """Load files, folders or patterns into a corpus, as `gapsql load` does.

    `bounds` are the search functions' arguments, such as `alpha=3`. Messages go to the logger "gapsql".
    If some files cannot be read, the others are loaded, and a GapsqlError then lists the failures.
    """
    reading = Options.checked(**locals())
    names = [os.fspath(path) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)]
    chosen = [name.strip() for name in kinds.split(",")] if isinstance(kinds, str) else kinds
    request = Request(tuple(chosen or ()) or None, {k: v for k, v in bounds.items() if v is not None}, reindex)
    folder, path, summary = is_folder(corpus), Path(corpus).expanduser(), Summary()
    _check(path, folder, names, request, scheduler)
    if not names and reading != Options():
        raise GapsqlError("The alphabet and the other reading options apply to files. Name the files to read again.")
    try:
        with ExitStack() as stack:
            cores, progress = thread_count(threads), stack.enter_context(closing(Progress()))
            runner = (
                stack.enter_context(closing(Cluster(scheduler, cores if threads else 1))) if scheduler else Here(cores)
            )
            spool = _spool(stack, path, names)
            found = expand(names, path.resolve(), spool)
            summary.skipped, summary.failures = found.skipped, found.failures
            if found.files or reindex or not found.failures:
                store = FolderStore(path, runner, progress) if folder else FileStore(path, cores, progress)
                protocol.run(store, path, request, found.files, reading, summary)
    except (duckdb.Error, OSError) as error:
        raise GapsqlError(
            f"Loading into {path} stopped: {str(error).splitlines()[0]}\n"
            "The corpus holds whole documents only. Mend the cause, and the same command finishes the job."
        ) from error
    report(summary)
    return summary


def _check(path: Path, folder: bool, names: list[str], request: Request, scheduler: str | None) -> None:
    """Refuse what can be refused before anything is created."""
    if str(path).startswith(":memory:"):
        raise GapsqlError("A corpus in memory would be gone when the load ends. Name a file.")
    if scheduler and not folder:
        raise GapsqlError(f"--scheduler needs a corpus that is a folder. Write {path}/ with a final slash.")
    if not path.exists():
        if not names:
            raise GapsqlError(f"There is no corpus at {path}, and no file to load. Name the corpus, then the files.")
        request.settle(None, binding=False)
    elif not names and not request.reindex:
        raise GapsqlError("Name the corpus and then at least one file, folder or pattern, or - for standard input.")


def _spool(stack: ExitStack, corpus: Path, names: list[str]) -> Path | None:
    """A folder for piped input. Beside the corpus there is room for it, and workers can see it."""
    if not any(name == "-" or Path(name).is_fifo() for name in names):
        return None
    return Path(stack.enter_context(tempfile.TemporaryDirectory(prefix=".gapsql-", dir=corpus.absolute().parent)))
