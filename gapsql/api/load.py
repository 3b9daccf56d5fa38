"""`gapsql.load`: check the arguments, find the files, choose the store, and run the protocol on it."""

import os
from collections.abc import Iterable
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import duckdb

from gapsql.corpus import protocol
from gapsql.corpus.database.store import DatabaseStore
from gapsql.corpus.folder.manifest import is_folder
from gapsql.corpus.folder.store import FolderStore
from gapsql.corpus.settings import LoadRequest
from gapsql.documents.formats.streams.open_file import open_unbuffered
from gapsql.documents.frames import as_file, is_frame
from gapsql.documents.locations.urls import is_url
from gapsql.documents.paths import Found, expand, is_corpus, is_piped
from gapsql.documents.reading import ReadOptions, Unreadable
from gapsql.errors import ArgumentError, GapsqlError, Message
from gapsql.notices import told_once
from gapsql.parameters import Parameter, flag, thread_count
from gapsql.runtime.progress import Progress
from gapsql.runtime.runners import Cluster, InThisThread, Runner
from gapsql.runtime.scratch import scratch_folder
from gapsql.runtime.summary import Summary, report
from gapsql.searches.stored import KINDS_PARAMETER

PathName = str | os.PathLike[str]
Frame = Any  # of pandas, polars or Arrow: a table, a column or a stream

PRUNE = Parameter("prune", flag, False, "Remove the documents of files that are gone.", None)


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
    prune: bool = False,
    threads: int | None = None,
    scheduler: str | None = None,
    **bounds: Any,
) -> Summary:
    """Load files, folders, patterns, archives or URLs into a corpus, as `gapsql load` does.

    A data frame may stand for a path. Like standard input, it is added unless the same content came before.

    `bounds` are the search functions' arguments, such as `alpha=3`. With `kinds="none"`, only the texts are stored.
    With `prune`, the documents of files that are no longer under the paths are removed.
    Messages go to the logger "gapsql".
    If some files cannot be read, the others are loaded, and a GapsqlError then lists the failures.
    """
    if bounds.get("input_format") is not None:  # as `find` calls it, where `format` is that of the output
        raise ArgumentError("load calls the format of its files $format. Pass $format={}.", bounds["input_format"])
    options = ReadOptions.checked(
        alphabet=alphabet,
        encoding=encoding,
        text_column=text_column,
        name_column=name_column,
        format=format,
        skip_bad_records=skip_bad_records,
        allow_truncated=allow_truncated,
    )
    names, frames = _names_and_frames(paths)
    request = LoadRequest(
        kinds=KINDS_PARAMETER.value({"kinds": kinds}) or None,
        bounds={name: value for name, value in bounds.items() if value is not None},
        reindex=reindex,
        prune=PRUNE.value({PRUNE.name: prune}),
    )
    if is_url(os.fspath(corpus)):
        raise GapsqlError("A corpus cannot be written to a URL. Name the corpus on a disk first, and then the files.")
    in_folder = is_folder(corpus)  # before `Path` drops a final slash
    path = Path(corpus).expanduser()
    has_inputs = bool(names or frames)
    _check_corpus(path, in_folder, scheduler)
    _check_request(path, has_inputs, request, options)

    summary = Summary()
    try:
        with told_once(), ExitStack() as stack:
            cores = thread_count(threads)
            progress = stack.enter_context(closing(Progress()))
            runner: Runner = InThisThread(cores)
            if scheduler:
                threads_per_task = cores if threads else 1
                runner = stack.enter_context(closing(Cluster(scheduler, threads_per_task)))
            found = _find_inputs(names, frames, path, stack)
            if not scheduler and not path.exists():
                _fetch_first(found)
            summary.skipped = found.skipped
            summary.failures = found.failures
            nothing_but_failures = found.failures and not found.files and not reindex
            may_have_gone_files = found.survey.dead_ends and is_corpus(str(path))
            if may_have_gone_files or not nothing_but_failures:
                store = FolderStore(path, runner, progress) if in_folder else DatabaseStore(path, cores, progress)
                protocol.run(store, path, request, found, options, summary)
    except (duckdb.Error, OSError) as error:
        cause = str(error).splitlines()[0]
        raise GapsqlError(
            f"Loading into {path} stopped: {cause}\n"
            "The corpus holds whole documents only. Mend the cause, and the same command finishes the job."
        ) from error
    report(summary)
    summary.notes = [str(note) for note in summary.notes]  # callers get plain strings
    return summary


def _names_and_frames(paths: PathName | Iterable[PathName] | Frame) -> tuple[list[str], list[Frame]]:
    """Sort one input, or several, into the names of paths and the data frames."""
    is_single = isinstance(paths, str | os.PathLike) or is_frame(paths)
    inputs: list[Any] = [paths] if is_single else list(paths)  # type: ignore[arg-type]
    frames = [one for one in inputs if is_frame(one)]
    names = [os.fspath(one) for one in inputs if not is_frame(one)]
    return names, frames


def _find_inputs(names: list[str], frames: list[Frame], corpus: Path, stack: ExitStack) -> Found:
    """Find the files that the names and data frames stand for.

    Piped input and data frames are copied to temporary files, which last until `stack` closes.
    """
    spool = None
    if frames or is_piped(names):
        # Beside the corpus there is room for the copies, and a cluster's workers can see them.
        spool = stack.enter_context(scratch_folder(corpus.absolute().parent))
    found = expand(names, corpus.resolve(), spool)
    if spool:
        found.files += [as_file(frame, spool / f"frame-{number}") for number, frame in enumerate(frames)]
    return found


def _fetch_first(found: Found) -> None:
    """Fetch the first file if it is remote, and go on to the next if that fails.

    So a load of which no file arrives makes no corpus. The copy is kept for the load.
    """
    while found.files and found.files[0].path_on_disk is None:
        try:
            open_unbuffered(found.files[0]).close()
            return
        except Unreadable as error:
            found.failures.append(Message("{}: {}", found.files.pop(0), error.message))


def _check_corpus(path: Path, in_folder: bool, scheduler: str | None) -> None:
    """Refuse a corpus that would not last, or that a cluster could not write."""
    if str(path).startswith(":memory:"):
        raise GapsqlError("A corpus in memory would be gone when the load ends. Name a file.")
    if scheduler and not in_folder:
        raise ArgumentError("$scheduler needs a corpus that is a folder. Write {}/ with a final slash.", path)


def _check_request(path: Path, has_inputs: bool, request: LoadRequest, options: ReadOptions) -> None:
    """Refuse a load that has nothing to do, or wrong bounds for a new corpus, before anything is created."""
    if has_inputs:
        if not path.exists():
            request.settle(None, binding=False)
    elif not path.exists():
        raise GapsqlError(f"There is no corpus at {path}, and no file to load. Name the corpus, then the files.")
    elif not request.reindex:
        raise GapsqlError("Name the corpus and then at least one file, folder or pattern, or - for standard input.")
    elif request.prune:
        raise ArgumentError("$prune removes what is no longer under the given paths. Name the folders to look in.")
    elif options != ReadOptions():
        raise GapsqlError("The alphabet and the other reading options apply to files. Name the files to read again.")
