"""`gapsql.dedup`: check the arguments and the files, run the stages, and say what was removed."""

import inspect
import logging
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa

from gapsql.deduplication.deciding.units import UNITS
from gapsql.deduplication.settings import Rules, RunSettings
from gapsql.deduplication.stages import InputFiles, Stages
from gapsql.deduplication.work_folder import WorkFolder
from gapsql.deduplication.writing.destination import ARCHIVE_REFUSAL, CARRIED_OVER, Destination
from gapsql.documents.formats.streams.open_file import open_unchanged
from gapsql.documents.frames import is_frame
from gapsql.documents.locations.urls import is_url, without_credentials
from gapsql.documents.paths import Found, expand
from gapsql.documents.reading import AGAINST_COLUMN, READING, File, ReadOptions, Unreadable
from gapsql.errors import ArgumentError, GapsqlError, Message
from gapsql.output.targets import FASTAS, FORMATS, TRACKS, Target, format_by_name
from gapsql.parameters import THREADS, Parameter, as_given, byte_count, choice, flag, share, string, thread_count
from gapsql.runtime.files import check_writable
from gapsql.runtime.identity import identity_of
from gapsql.runtime.progress import Progress
from gapsql.runtime.runners import Cluster, Runner, ThreadPool
from gapsql.runtime.scratch import scratch_folder
from gapsql.runtime.summary import Summary, counted
from gapsql.runtime.visibility import shared_scratch_folder
from gapsql.searches.texts.duplicate_spans import KEEP, MIN_LENGTH

PathName = str | os.PathLike[str]

PROCESS_BYTES = 170 << 20  # what Python and the libraries take, before any work
DEFAULT_MEMORY_LIMIT = 2 * 10**9
MIN_TASK_MEMORY = 8 << 20
WORTHWHILE_TASK_MEMORY = 64 << 20  # a further thread is started only if each one gets this much

# The input is divided into shares, so that there is work for every slot, which is room for one task that runs.
SHARES_PER_SLOT = 2
MIN_SHARE_BYTES = 4 << 20  # a smaller share is not worth a task

PARAMETERS = (
    Parameter(
        "cut",
        lambda name, value: choice(name, value, UNITS),
        UNITS[0],
        "What goes whole: sentences for prose, lines for code and logs, records for chats and reads, or letters.",
        "UNIT",
    ),
    MIN_LENGTH,
    KEEP,
    Parameter("drop_over", share, None, "Drop each record that has a greater share in duplicates.", "SHARE"),
    Parameter(
        "after", as_given, None, "These files count as coming earlier, and are not written.", "PATH", repeats=True
    ),
    Parameter(
        "against", as_given, None, "Remove only what these files hold, such as a benchmark.", "PATH", repeats=True
    ),
    AGAINST_COLUMN,
    Parameter("log", string, None, "Write a row for each cut and each dropped record to this table.", "FILE"),
    Parameter("dry_run", flag, False, "Write only the log and the summary.", None),
    *READING,
    Parameter("memory_limit", byte_count, None, "Such as 500MB; on a cluster, for each task. Default: 2GB.", "SIZE"),
    THREADS.but(help="Default: all cores, or one for each task on a cluster."),
    Parameter("scheduler", string, None, "Run on this Dask cluster.", "ADDRESS"),
)

log = logging.getLogger("gapsql")


class _ReadOptionsWithTokens(ReadOptions):
    """Options for reading that also accept a column of token ids."""

    takes_token_ids = True


class _FoundFiles(NamedTuple):
    """The files that a run reads."""

    own: list[File]  # are cleaned
    earlier: list[File]  # those of `after` or `against`, which are only searched
    carried_over: list[File]  # are copied to the output as they are


@dataclass(frozen=True)
class Cleaned:
    """What `dedup` did. Letters are characters here, or token ids."""

    records: int = 0  # that were read from the files to clean
    shortened: int = 0  # records
    dropped: int = 0  # records
    letters: int = 0
    letters_removed: int = 0
    spans: int = 0  # of duplicate text that were found
    cuts: int = 0
    cuts_in_words: int = 0  # cuts that begin or end inside a word
    files: int = 0  # that were written


def dedup(paths: PathName | Iterable[PathName], output: PathName | None = None, **options: Any) -> Cleaned:
    """Write files again into a folder without their duplicate passages, as `gapsql dedup` does.

    The result counts the records, dropped, letters_removed and more. Messages go to the logger "gapsql".
    The options are:
    """
    values = _checked_options(options)
    own_paths = _as_path_list("paths", paths)
    after = _as_path_list("after", values["after"])
    against = _as_path_list("against", values["against"])
    if after and against:
        raise ArgumentError("$against removes only what its files hold, and $after much more. Give one of them.")
    if output is None and not values["dry_run"]:
        raise ArgumentError("Name the folder for the cleaned files with $output, or pass $dry_run=true.")
    if output is not None and is_url(os.fspath(output)):
        raise ArgumentError("$output cannot be a URL. Name a folder on a disk, and upload that afterwards.")
    rules = Rules(
        min_length=values["min_length"],
        keep_first=values["keep"] == "first",
        unit=values["cut"],
        drop_over=values["drop_over"],
        against=bool(against),
    )
    folder = None if output is None else Path(output).expanduser().absolute()
    try:
        with ExitStack() as stack:
            destination = Destination(folder) if folder else None
            cleaned = _run(stack, rules, own_paths, after or against, destination, values)
    except OSError as error:
        raise GapsqlError(
            f"Writing to {folder or 'the temporary folder'} stopped: {error.strerror or error}. The input is "
            "untouched, and the files that are there are complete. Mend the cause, and run the same command again."
        ) from error
    _log_summary(cleaned, None if values["dry_run"] else folder)
    return cleaned


_OPTION_LINES = [f"    {parameter.name}: {parameter.description}" for parameter in PARAMETERS]
dedup.__doc__ = "\n".join([inspect.getdoc(dedup) or "", *_OPTION_LINES])


def _checked_options(options: dict[str, Any]) -> dict[str, Any]:
    """Return the value of every parameter, with the defaults filled in. Refuse an unknown name or a bad value."""
    names = [parameter.name for parameter in PARAMETERS]
    unknown = options.keys() - set(names)
    if unknown:
        raise GapsqlError(f"dedup takes no {min(unknown)!r}. It takes {', '.join(names)}.")
    return {parameter.name: parameter.value(options) for parameter in PARAMETERS}


def _as_path_list(parameter_name: str, value: Any) -> list[str]:
    """Turn an argument that is None, one path or several paths into a list of strings."""
    if value is None:
        return []
    is_single = isinstance(value, str | os.PathLike) or is_frame(value)
    paths = [value] if is_single else list(value)
    if any(map(is_frame, paths)):
        raise GapsqlError(
            f"dedup takes files, but {parameter_name} has a data frame. Save the frame as Parquet and pass that file. "
            "To list a frame's duplicates without cutting them, call gapsql.find('duplicate_spans', frame)."
        )
    return [string(parameter_name, path) for path in paths]


def _run(
    stack: ExitStack,
    rules: Rules,
    own_paths: list[str],
    earlier_paths: list[str],
    destination: Destination | None,
    values: dict[str, Any],
) -> Cleaned:
    """Check all that can be checked without reading, and then run the stages. `stack` takes what must be closed.

    `values` has the value of every parameter. `destination` is None in a dry run without an output folder.
    """
    read_options = _ReadOptionsWithTokens.checked(**values)
    log_target = None if values["log"] is None else _log_target(Path(values["log"]).expanduser())
    log_path = log_target.path if log_target else None
    runner, task_memory = _start_runner(values)
    stack.callback(runner.close)
    work_folder = WorkFolder(_make_work_folder(stack, destination, runner, own_paths, log_path))
    if log_path and destination:
        destination.check_log_writable(log_path)
    elif log_path:
        check_writable(log_path)

    summary = Summary()
    found = _find_files(own_paths, earlier_paths, destination, work_folder, log_path, summary)
    _refuse_overlap(found, rules)
    if destination:
        written_files = found.own + found.carried_over
        destination.refuse_clashes(written_files, found.earlier)
        if log_path:
            destination.refuse_as_log(log_path, written_files)
        if not values["dry_run"]:
            destination.check_writable(written_files)

    found = _FoundFiles(*([_on_disk(file, work_folder) for file in files] for files in found))
    input_bytes = sum(file.size for file in found.own + found.earlier)
    settings = RunSettings(
        work_folder=work_folder,
        rules=rules,
        task_memory=task_memory,
        task_threads=runner.threads,
        share_bytes=max(input_bytes // (SHARES_PER_SLOT * runner.slots), MIN_SHARE_BYTES),
        writes_log=log_target is not None,
        writes_files=not values["dry_run"],
        output=destination.folder if destination else None,
        on_cluster=isinstance(runner, Cluster),
    )
    progress = stack.enter_context(closing(Progress()))
    earlier = InputFiles(found.earlier, read_options.for_against(values["against_column"]))
    stages = Stages(settings, runner, progress, earlier, InputFiles(found.own, read_options))
    stages.read(summary)
    stages.match()
    counts = stages.decide()
    log_tables = stages.log() if log_target else iter(())
    if destination and settings.writes_files:
        counts["files"] = _write_files(stages, destination, found.carried_over, log_path)
    if log_path and destination and destination.holds(log_path):
        log_path.parent.mkdir(parents=True, exist_ok=True)
    if log_target:
        _write_log(log_tables, log_target)
    return Cleaned(**counts)


def _log_target(path: Path) -> Target:
    """Return the log's file and format. Refuse a name whose ending is not that of a plain table."""
    format = format_by_name(path)
    if format not in FORMATS or format in (*TRACKS, *FASTAS):
        raise ArgumentError("$log is a table. End its name in .jsonl, .parquet, .csv or .tsv.")
    return Target(format, path)


def _start_runner(values: dict[str, Any]) -> tuple[Runner, int]:
    """Return the threads or the cluster that will run the tasks, and the bytes of memory that each task may use."""
    memory_limit = values["memory_limit"] or DEFAULT_MEMORY_LIMIT
    if memory_limit < PROCESS_BYTES + WORTHWHILE_TASK_MEMORY:
        log.warning(
            "Python and its libraries take about %d MB, which a limit this low cannot cover.", PROCESS_BYTES // 10**6
        )
    free_memory = max(memory_limit - PROCESS_BYTES, MIN_TASK_MEMORY)
    if values["scheduler"]:
        return Cluster(values["scheduler"], values["threads"] or 1), free_memory
    affordable_slots = max(free_memory // WORTHWHILE_TASK_MEMORY, 1)
    slots = min(thread_count(values["threads"]), affordable_slots)
    return ThreadPool(slots), free_memory // slots


def _make_work_folder(
    stack: ExitStack, destination: Destination | None, runner: Runner, paths: list[str], log_path: Path | None
) -> Path:
    """Make the folder in which the tasks exchange their files. It is removed when the stack closes."""
    if destination:
        return stack.enter_context(destination.work_folder())
    if not isinstance(runner, Cluster):
        return stack.enter_context(scratch_folder())
    homes = [Path(tempfile.gettempdir()), Path.cwd()]  # the first one that all workers can write to is taken
    if log_path:
        homes.append(log_path.parent)
    if paths:  # the workers must see the input in any case
        first_input = Path(os.path.realpath(os.path.expanduser(paths[0])))
        homes.append(next(folder for folder in (first_input, *first_input.parents) if os.path.isdir(folder)))
    return stack.enter_context(shared_scratch_folder(runner, homes))


def _find_files(
    own_paths: list[str],
    earlier_paths: list[str],
    destination: Destination | None,
    work_folder: WorkFolder,
    log_path: Path | None,
    summary: Summary,
) -> _FoundFiles:
    """Find the files to read, and count those that are skipped in `summary`. Refuse paths that hold no file."""
    own = _expand(own_paths, destination, work_folder.path / "piped-0", log_path)
    earlier = _expand(earlier_paths, destination, work_folder.path / "piped-1", log_path)
    summary.skipped += own.skipped + earlier.skipped
    if not own.files:
        raise GapsqlError(
            f"There is no file to read in {' or '.join(map(without_credentials, own_paths)) or 'no paths'}."
        )
    if earlier_paths and not earlier.files:
        raise GapsqlError(f"There is no file to read in {' or '.join(map(without_credentials, earlier_paths))}.")
    carried_over = [file for file in own.side_files if Path(file.name).name in CARRIED_OVER]
    return _FoundFiles(own.files, earlier.files, carried_over)


def _expand(paths: list[str], destination: Destination | None, spool: Path, log_path: Path | None) -> Found:
    """Find the files that some paths name, of which none may be the log. Piped input is saved in the folder `spool`."""
    spool.mkdir()
    if destination:
        found = destination.list_inputs(paths, spool)
    else:
        found = expand(paths, spool=spool, archive_refusal=ARCHIVE_REFUSAL)
    if found.failures:
        raise GapsqlError(Message.joined("\n", found.failures))
    if log_path and identity_of(log_path) in (identity_of(file.path) for file in found.files):
        raise GapsqlError(f"{log_path} is among the inputs. Write the log to another file.")
    return found


def _refuse_overlap(found: _FoundFiles, rules: Rules) -> None:
    """Refuse a file that is both cleaned and named by `after` or `against`."""
    if not found.earlier:
        return
    earlier_identities = {identity_of(file.path) for file in found.earlier}
    in_both = [file.path for file in found.own if identity_of(file.path) in earlier_identities]
    if in_both:
        parameter = Message("$against" if rules.against else "$after")
        raise ArgumentError(
            "{} is also in {}, so all of it would go. Name the other files only.", min(in_both), parameter
        )


def _on_disk(file: File, work_folder: WorkFolder) -> File:
    """Fetch a remote file into the work folder, since several stages read it. Return any other file as it is."""
    if not file.origin:
        return file
    copy = work_folder.scratch_path()
    try:
        with open_unchanged(file) as source, copy.open("wb") as target:
            shutil.copyfileobj(source, target)
    except Unreadable as error:
        raise GapsqlError(Message("{}: {}", file, error.message)) from None
    return file._replace(path=str(copy), origin=None)


def _write_files(stages: Stages, destination: Destination, carried_over: list[File], log_path: Path | None) -> int:
    """Write the cleaned files, and put them in place with those that are carried over. Count the cleaned ones."""
    staged = stages.write()
    file_count = sum(path is not None for path in staged.values())
    for file in carried_over:
        copy = stages.settings.work_folder.scratch_path()
        shutil.copyfile(file.path, copy)
        staged[file.name] = copy
    expected = [file.path for file in stages.files]
    if log_path:
        expected.append(str(log_path))
    destination.put_in_place(staged, expected)
    return file_count


def _write_log(tables: Iterator[pa.Table], target: Target) -> None:
    """Write the log's tables to one file. DuckDB is imported only here, since most runs do not need it."""
    from gapsql.extension import scripts
    from gapsql.output import results

    with scripts.session() as connection:
        results.write_parts(connection, map(connection.from_arrow, tables), target)


def _log_summary(cleaned: Cleaned, folder: Path | None) -> None:
    """Tell the user what was found and removed. `folder` is where the files went, or None after a dry run."""
    log.info(
        "Read %s with %s, and found %s.\n%s %s (%.1f%%): %s shortened and %s dropped.%s",
        counted(cleaned.records, "record"),
        counted(cleaned.letters, "character"),
        counted(cleaned.spans, "duplicate span"),
        "Removed" if folder else "Would remove",
        counted(cleaned.letters_removed, "character"),
        100 * cleaned.letters_removed / max(cleaned.letters, 1),
        counted(cleaned.shortened, "record"),
        f"{cleaned.dropped:,}",
        f" Wrote {counted(cleaned.files, 'file')} into the folder {folder}." if folder else "",
    )
    if cleaned.cuts_in_words:
        advice = "{:,} of the {} fell inside a word. $cut=sentences, or lines, leaves the text whole."
        log.info(Message(advice, cleaned.cuts_in_words, counted(cleaned.cuts, "cut")))
