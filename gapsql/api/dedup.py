"""`gapsql.dedup`: check the arguments and the files, run the stages, and say what was removed."""

import inspect
import logging
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from itertools import filterfalse
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from gapsql.deduplication.inputs import FoundFiles, find_files, on_disk, refuse_overlap
from gapsql.deduplication.options import PARAMETERS, ReadOptionsWithTokens, as_path_list, checked_options, rules_of
from gapsql.deduplication.reading.columns import KnownColumns
from gapsql.deduplication.resources import make_work_folder, start_runner
from gapsql.deduplication.settings import Rules, RunSettings
from gapsql.deduplication.stages import InputFiles, Stages
from gapsql.deduplication.work_folder import WorkFolder
from gapsql.deduplication.writing.destination import Destination
from gapsql.documents.locations.urls import is_url
from gapsql.documents.reading import File
from gapsql.errors import ArgumentError, GapsqlError, Message
from gapsql.output.targets import TABLES, Target, format_by_name
from gapsql.runtime.files import check_writable
from gapsql.runtime.progress import Progress
from gapsql.runtime.runners import Cluster
from gapsql.runtime.summary import Summary, counted

if TYPE_CHECKING:
    from gapsql.extension.record_condition import RecordCondition

PathName = str | os.PathLike[str]

# The input is divided into shares, so that there is work for every slot, which is room for one task that runs.
SHARES_PER_SLOT = 2
MIN_SHARE_BYTES = 4 << 20  # a smaller share is not worth a task


log = logging.getLogger("gapsql")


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
    filtered: int = 0  # of the dropped records, those for which the condition `where` does not hold


def dedup(paths: PathName | Iterable[PathName], output: PathName | None = None, **options: Any) -> Cleaned:
    """Write files again into a folder without their duplicate passages, as `gapsql dedup` does.

    The result counts the records, dropped, letters_removed and more. Messages go to the logger "gapsql".
    The options are:
    """
    values = checked_options(options)
    own_paths = as_path_list("paths", paths)
    after = as_path_list("after", values["after"])
    against = as_path_list("against", values["against"])
    if after and against:
        raise ArgumentError("$against removes only what its files hold, and $after much more. Give one of them.")
    if output is None and not values["dry_run"]:
        raise ArgumentError("Name the folder for the cleaned files with $output, or pass $dry_run=true.")
    if output is not None and is_url(os.fspath(output)):
        raise ArgumentError("$output cannot be a URL. Name a folder on a disk, and upload that afterwards.")
    rules = rules_of(values, has_against=bool(against))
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
    read_options = ReadOptionsWithTokens.checked(**values)
    log_target = None if values["log"] is None else _log_target(Path(values["log"]).expanduser())
    log_path = log_target.path if log_target else None
    condition = None if values["where"] is None else _parsed_condition(values["where"])
    runner, task_memory = start_runner(values)
    stack.callback(runner.close)
    work_folder = WorkFolder(make_work_folder(stack, destination, runner, own_paths, log_path))
    if log_path and destination:
        destination.check_log_writable(log_path)
    elif log_path:
        check_writable(log_path)

    summary = Summary()
    found = find_files(own_paths, earlier_paths, destination, work_folder, log_path, summary)
    refuse_overlap(found, rules)
    if destination:
        written_files = found.own + found.carried_over
        destination.refuse_clashes(written_files, found.earlier)
        if log_path:
            destination.refuse_as_log(log_path, written_files)
        if not values["dry_run"]:
            destination.check_writable(written_files)

    found = FoundFiles(*([on_disk(file, work_folder) for file in files] for files in found))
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
    stages.read(summary, _checked_columns(stages, condition))
    stages.match()
    counts = stages.decide()
    _warn_of_leaks(counts.pop("leaks", 0), rules)
    log_tables = stages.log() if log_target else iter(())
    if destination and settings.writes_files:
        counts["files"] = _write_files(stages, destination, found.carried_over, log_path)
    if log_path and destination and destination.holds(log_path):
        log_path.parent.mkdir(parents=True, exist_ok=True)
    if log_target:
        _write_log(log_tables, log_target)
    return Cleaned(**counts)


def _parsed_condition(where: str) -> "RecordCondition":
    """Parse the user's condition. DuckDB is imported only here and for the log, since most runs do not need it."""
    from gapsql.extension.record_condition import RecordCondition

    return RecordCondition.parsed(where)


def _checked_columns(stages: Stages, condition: "RecordCondition | None") -> "RecordCondition | None":
    """Refuse a key or a condition on a column that the files lack. Return the condition with its columns' types."""
    keys = stages.settings.rules.keys
    if keys:
        _refuse_missing_keys(keys, stages.survey(of_own=True, names=keys, are_keys=True), "the records")
    if keys and stages.earlier.files:
        _refuse_missing_keys(keys, stages.survey(of_own=False, names=keys, are_keys=True), "the earlier records")
    if not condition:
        return None
    names = tuple(condition.own_names.values())
    return condition.checked_against(stages.survey(of_own=True, names=names, are_keys=False))


def _refuse_missing_keys(keys: tuple[str, ...], known: KnownColumns, records: str) -> None:
    """Refuse a key that is none of the known columns. `records` says in the message whose columns those are."""
    for key in filterfalse(known.has, keys):
        template = "$key names {!r}, and {} have no such column. Their columns are {}."
        raise ArgumentError(template, key, records, known.listed())


def _warn_of_leaks(count: int, rules: Rules) -> None:
    """Warn of so many passages of `against` that stay in the output."""
    if count:
        options = "$cut=records and $any_overlap=true" if rules.unit == "letters" else "$any_overlap=true"
        template = f"The output still has {{}} of $against, within text that is new. Pass {options} to remove all."
        log.warning(Message(template, counted(count, "passage")))


def _log_target(path: Path) -> Target:
    """Return the log's file and format. Refuse a name whose ending is not that of a plain table."""
    format = format_by_name(path)
    if format not in TABLES:
        raise ArgumentError("$log is a table. End its name in .jsonl, .parquet, .csv or .tsv.")
    return Target(format, path)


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
    """Write the log's tables to one file."""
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
    if cleaned.filtered:
        log.info(Message("$where does not hold for {:,} of the dropped records.", cleaned.filtered))
    if cleaned.cuts_in_words:
        advice = "{:,} of the {} fell inside a word. $cut=sentences, or lines, leaves the text whole."
        log.info(Message(advice, cleaned.cuts_in_words, counted(cleaned.cuts, "cut")))
