"""`gapsql.load`: check the arguments, find the files, choose the store, and run the protocol on it."""

import os
from collections.abc import Iterable
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import duckdb

from gapsql.core.collections import as_table, is_frame
from gapsql.corpus import protocol
from gapsql.corpus.database.store import DatabaseStore
from gapsql.corpus.folder.manifest import is_folder
from gapsql.corpus.folder.store import FolderStore
from gapsql.corpus.settings import LoadRequest
from gapsql.documents.paths import expand, frame_as_file, is_piped
from gapsql.documents.reading import ReadOptions
from gapsql.errors import GapsqlError
from gapsql.notices import told_once
from gapsql.parameters import thread_count
from gapsql.runtime.progress import Progress
from gapsql.runtime.runners import Cluster, Here
from gapsql.runtime.scratch import scratch_folder
from gapsql.runtime.summary import Summary, report
from gapsql.searches.stored import KINDS_PARAMETER

PathName = str | os.PathLike[str]
Frame = Any  # of pandas or polars, or an Arrow table


def load(
    corpus: PathName,
    paths: PathName | Iterable[PathName] | Frame = (),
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

    A data frame may stand for a path. Like standard input, it is added unless the same content came before.

    `bounds` are the search functions' arguments, such as `alpha=3`. With `kinds="none"`, only the texts are stored.
    Messages go to the logger "gapsql".
    If some files cannot be read, the others are loaded, and a GapsqlError then lists the failures.
    """
    reading = ReadOptions.checked(**locals())
    inputs: list[Any] = [paths] if isinstance(paths, str | os.PathLike) or is_frame(paths) else list(paths)
    frames = [as_table(one) for one in inputs if is_frame(one)]
    names = [os.fspath(one) for one in inputs if not is_frame(one)]
    request = LoadRequest(
        KINDS_PARAMETER.value({"kinds": kinds}) or None, {k: v for k, v in bounds.items() if v is not None}, reindex
    )
    folder, path, summary = is_folder(corpus), Path(corpus).expanduser(), Summary()
    _check(path, folder, bool(inputs), request, scheduler)
    if not inputs and reading != ReadOptions():
        raise GapsqlError("The alphabet and the other reading options apply to files. Name the files to read again.")
    try:
        with told_once(), ExitStack() as stack:
            cores, progress = thread_count(threads), stack.enter_context(closing(Progress()))
            runner = (
                stack.enter_context(closing(Cluster(scheduler, cores if threads else 1))) if scheduler else Here(cores)
            )
            # Beside the corpus there is room for piped input, and workers can see it.
            spool = stack.enter_context(scratch_folder(path.absolute().parent)) if frames or is_piped(names) else None
            found = expand(names, path.resolve(), spool)
            found.files += [frame_as_file(table, spool / f"frame-{n}") for n, table in enumerate(frames) if spool]
            summary.skipped, summary.failures = found.skipped, found.failures
            if found.files or reindex or not found.failures:
                store = FolderStore(path, runner, progress) if folder else DatabaseStore(path, cores, progress)
                protocol.run(store, path, request, found.files, reading, summary)
    except (duckdb.Error, OSError) as error:
        raise GapsqlError(
            f"Loading into {path} stopped: {str(error).splitlines()[0]}\n"
            "The corpus holds whole documents only. Mend the cause, and the same command finishes the job."
        ) from error
    report(summary)
    return summary


def _check(path: Path, folder: bool, has_inputs: bool, request: LoadRequest, scheduler: str | None) -> None:
    """Refuse what can be refused before anything is created."""
    if str(path).startswith(":memory:"):
        raise GapsqlError("A corpus in memory would be gone when the load ends. Name a file.")
    if scheduler and not folder:
        raise GapsqlError(f"--scheduler needs a corpus that is a folder. Write {path}/ with a final slash.")
    if not path.exists():
        if not has_inputs:
            raise GapsqlError(f"There is no corpus at {path}, and no file to load. Name the corpus, then the files.")
        request.settle(None, binding=False)
    elif not has_inputs and not request.reindex:
        raise GapsqlError("Name the corpus and then at least one file, folder or pattern, or - for standard input.")
