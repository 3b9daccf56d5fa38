"""Find the files that a run reads."""

import shutil
from pathlib import Path
from typing import NamedTuple

from gapsql.deduplication.settings import Rules
from gapsql.deduplication.work_folder import WorkFolder
from gapsql.deduplication.writing.destination import ARCHIVE_REFUSAL, CARRIED_OVER, Destination
from gapsql.documents.formats.streams.open_file import open_unchanged
from gapsql.documents.locations.urls import without_credentials
from gapsql.documents.paths import Found, expand
from gapsql.documents.reading import File, Unreadable
from gapsql.errors import ArgumentError, GapsqlError, Message
from gapsql.runtime.identity import identity_of
from gapsql.runtime.summary import Summary


class FoundFiles(NamedTuple):
    """The files that a run reads."""

    own: list[File]  # are cleaned
    earlier: list[File]  # those of `after` or `against`, which are only searched
    carried_over: list[File]  # are copied to the output as they are


def find_files(
    own_paths: list[str],
    earlier_paths: list[str],
    destination: Destination | None,
    work_folder: WorkFolder,
    log_path: Path | None,
    summary: Summary,
) -> FoundFiles:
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
    return FoundFiles(own.files, earlier.files, carried_over)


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


def refuse_overlap(found: FoundFiles, rules: Rules) -> None:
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


def on_disk(file: File, work_folder: WorkFolder) -> File:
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
