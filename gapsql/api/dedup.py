"""`gapsql.dedup`: check what is asked, run the stages, and say what went."""

import inspect
import logging
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa

from gapsql.deduplication.deciding.units import UNITS
from gapsql.deduplication.stages import Inputs, Stages
from gapsql.deduplication.work_folder import Rules, WorkFolder
from gapsql.deduplication.writing.destination import CARRIED_OVER, Destination
from gapsql.documents.paths import Found, expand
from gapsql.documents.reading import AGAINST_COLUMN, READING, File, ReadOptions
from gapsql.errors import ArgumentError, GapsqlError, Message
from gapsql.output.targets import FASTAS, TRACKS, Target
from gapsql.parameters import THREADS, Parameter, as_given, byte_count, choice, flag, share, string, thread_count
from gapsql.runtime.files import check_writable
from gapsql.runtime.identity import identity_of
from gapsql.runtime.progress import Progress
from gapsql.runtime.runners import Cluster, Runner, Threads
from gapsql.runtime.scratch import scratch_folder
from gapsql.runtime.summary import Summary, counted
from gapsql.runtime.visibility import shared_scratch_folder
from gapsql.searches.texts.duplicate_spans import KEEP, MIN_LENGTH

PathName = str | os.PathLike[str]

PROCESS_BYTES = 170 << 20  # what Python and the libraries take, before any work
MIN_BUDGET, WORTHWHILE_BUDGET = 8 << 20, 64 << 20  # for a task; a further thread must get the second
MIN_SHARE_BYTES, SHARES_PER_SLOT = 4 << 20, 2  # a smaller part is not worth a task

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


class _WithTokens(ReadOptions):
    takes_token_ids = True


@dataclass(frozen=True)
class Cleaned:
    """What `dedup` did. Letters are characters here, or token ids."""

    records: int = 0
    shortened: int = 0
    dropped: int = 0
    letters: int = 0
    letters_removed: int = 0
    spans: int = 0
    cuts: int = 0
    cuts_in_words: int = 0
    files: int = 0  # that were written


def dedup(paths: PathName | Iterable[PathName], output: PathName | None = None, **options: Any) -> Cleaned:
    """Write files again into a folder without their duplicate passages, as `gapsql dedup` does.

    The result counts the records, dropped, letters_removed and more. Messages go to the logger "gapsql".
    The options are:
    """
    if unknown := options.keys() - {parameter.name for parameter in PARAMETERS}:
        raise GapsqlError(f"dedup takes no {min(unknown)!r}. It takes {', '.join(one.name for one in PARAMETERS)}.")
    given = {parameter.name: parameter.value(options) for parameter in PARAMETERS}
    own, after, against = (
        _paths(name, value)
        for name, value in (("paths", paths), ("after", given["after"]), ("against", given["against"]))
    )
    if after and against:
        raise ArgumentError("$against removes only what its files hold, and $after much more. Give one of them.")
    if output is None and not given["dry_run"]:
        raise ArgumentError("Name the folder for the cleaned files with $output, or pass $dry_run.")
    rules = Rules(given["min_length"], given["keep"] == "first", given["cut"], given["drop_over"], bool(against))
    folder = None if output is None else Path(output).expanduser().absolute()
    try:
        with ExitStack() as stack:
            cleaned = _run(stack, rules, own, after or against, Destination(folder) if folder else None, given)
    except OSError as error:
        raise GapsqlError(
            f"Writing to {folder or 'the temporary folder'} stopped: {error.strerror or error}. The input is "
            "untouched, and the files that are there are complete. Mend the cause, and run the same command again."
        ) from error
    _tell(cleaned, None if given["dry_run"] else folder)
    return cleaned


dedup.__doc__ = "\n".join([inspect.getdoc(dedup) or "", *(f"    {one.name}: {one.description}" for one in PARAMETERS)])


def _paths(name: str, given: Any) -> list[str]:
    several = [] if given is None else [given] if isinstance(given, str | os.PathLike) else given
    return [string(name, path) for path in several]


def _run(
    stack: ExitStack,
    rules: Rules,
    paths: list[str],
    earlier: list[str],
    output: Destination | None,
    given: dict[str, Any],
) -> Cleaned:
    reading, notes = _WithTokens.checked(**given), Summary()
    target = None if given["log"] is None else _log_target(Path(given["log"]).expanduser())
    log_path = target.path if target else None
    runner, budget = _runner(given)
    stack.callback(runner.close)
    work = _work_folder(stack, output, runner, paths, log_path)
    if log_path and output:
        output.check_log_writable(log_path)
    elif log_path:
        check_writable(log_path)
    found = _files(paths, output, work / "piped-0", log_path, notes)
    others = _files(earlier, output, work / "piped-1", log_path, notes)
    if not found.files or (earlier and not others.files):
        raise GapsqlError(
            f"There is no file to read in {' or '.join(earlier if found.files else paths) or 'no paths'}."
        )
    _refuse_overlap(found.files, others.files, rules)
    carried = [file for file in found.side_files if Path(file.name).name in CARRIED_OVER]
    if output:
        output.refuse_clashes(found.files + carried, others.files)
        if log_path:
            output.refuse_as_log(log_path, found.files + carried)
        if not given["dry_run"]:
            output.check_writable(found.files + carried)
    share_bytes = max(
        sum(file.size for file in found.files + others.files) // (SHARES_PER_SLOT * runner.slots), MIN_SHARE_BYTES
    )
    site = WorkFolder(
        work,
        rules,
        budget,
        share_bytes,
        runner.threads,
        logs=target is not None,
        writes=not given["dry_run"],
        output=output.folder if output else None,
        on_cluster=isinstance(runner, Cluster),
    )
    inputs = Inputs(others.files, reading.for_against(given["against_column"])), Inputs(found.files, reading)
    run = Stages(site, runner, stack.enter_context(closing(Progress())), *inputs)
    run.read(notes)
    run.mark()
    counts = run.cut()
    rows = run.log() if target else iter(())
    if output and site.writes:
        staged = run.write()
        counts["files"] = sum(scratch is not None for scratch in staged.values())
        staged |= {file.name: Path(shutil.copyfile(file.path, site.scratch())) for file in carried}
        expected = [file.path for file in run.files]
        if log_path:
            expected.append(str(log_path))
        output.put_in_place(staged, expected)
    if log_path and output and output.holds(log_path):
        log_path.parent.mkdir(parents=True, exist_ok=True)
    if target:
        _write_log(rows, target)
    return Cleaned(**counts)


def _log_target(path: Path) -> Target:
    if (target := Target.from_options(None, path)).format in (*TRACKS, *FASTAS):
        raise ArgumentError("$log is a table. End its name in .jsonl, .parquet, .csv or .tsv.")
    return target


def _work_folder(
    stack: ExitStack, output: Destination | None, runner: Runner, paths: list[str], log_path: Path | None
) -> Path:
    """Make the folder in which the tasks exchange their files. It is removed when the stack closes."""
    if output:
        return stack.enter_context(output.work_folder())
    if not isinstance(runner, Cluster):
        return stack.enter_context(scratch_folder())
    homes = [Path(tempfile.gettempdir()), Path.cwd()]
    if log_path:
        homes.append(log_path.parent)
    if paths:  # the workers must see the input in any case
        first = Path(os.path.realpath(os.path.expanduser(paths[0])))
        homes.append(next(folder for folder in (first, *first.parents) if os.path.isdir(folder)))
    return stack.enter_context(shared_scratch_folder(runner, homes))


def _refuse_overlap(files: list[File], earlier: list[File], rules: Rules) -> None:
    """Refuse a file that is both cleaned and named by `after` or `against`."""
    if not earlier:
        return
    identities = {identity_of(file.path) for file in earlier}
    if both := [file.path for file in files if identity_of(file.path) in identities]:
        which = "$against" if rules.against else "$after"
        raise ArgumentError(f"{{}} is also in {which}, so all of it would go. Name the other files only.", min(both))


def _files(paths: list[str], output: Destination | None, spool: Path, log_path: Path | None, notes: Summary) -> Found:
    spool.mkdir()
    found = output.inputs(paths, spool) if output else expand(paths, spool=spool)
    if found.failures:
        raise GapsqlError(Message.joined("\n", found.failures))
    if log_path and identity_of(log_path) in (identity_of(file.path) for file in found.files):
        raise GapsqlError(f"{log_path} is among the inputs. Write the log to another file.")
    notes.skipped += found.skipped
    return found


def _runner(given: dict[str, Any]) -> tuple[Runner, int]:
    """Where tasks run, and each one's bytes of memory."""
    memory = given["memory_limit"] or 2 * 10**9
    if memory < PROCESS_BYTES + WORTHWHILE_BUDGET:
        log.warning(
            "Python and its libraries take about %d MB, which a limit this low cannot cover.", PROCESS_BYTES // 10**6
        )
    budget = max(memory - PROCESS_BYTES, MIN_BUDGET)
    if given["scheduler"]:
        return Cluster(given["scheduler"], given["threads"] or 1), budget
    slots = max(min(thread_count(given["threads"]), budget // WORTHWHILE_BUDGET), 1)
    return Threads(slots), budget // slots


def _write_log(tables: Iterator[pa.Table], target: Target) -> None:
    from gapsql.extension import scripts
    from gapsql.output import results

    with scripts.session() as connection:
        results.write_parts(connection, map(connection.from_arrow, tables), target)


def _tell(cleaned: Cleaned, folder: Path | None) -> None:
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
        advice = "{:,} of the {} fell inside a word. $cut sentences, or lines, leaves the text whole."
        log.info(Message(advice, cleaned.cuts_in_words, counted(cleaned.cuts, "cut")))
