"""Make a corpus's folder agree with its manifest, without ever deleting documents that may be the only copy.

A running load has a staging folder, and removes it last. Parts that the manifest does not list are a load's
leftovers only if that folder is there. Otherwise the manifest is lost or out of date, and nothing is touched.
"""

import shutil
from contextlib import suppress
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from gapsql.documents.paths import MANIFEST
from gapsql.errors import GapsqlError
from gapsql.runtime.files import replacing
from gapsql.searches.stored import KINDS

from .manifest import PART_PATTERN, Manifest, lost_manifest_error

LOCK = ".lock"
STAGING = ".staging"


def refuse_foreign(folder: Path) -> None:
    """Refuse a folder that is neither empty nor a corpus.

    Call this before the lock file is made, so that a folder named by mistake stays as it is.
    """
    names = {path.name for path in folder.iterdir()}
    if MANIFEST in names:
        return
    if LOCK in names:
        # A first load that was killed leaves its lock, and perhaps parts without documents.
        names -= {LOCK, STAGING, f".{MANIFEST}", "corpus_settings", *_possible_tables()}
    elif _part_files(folder, "documents"):
        raise lost_manifest_error(folder)
    if names:
        raise GapsqlError(f"{folder} is not a corpus, and it is not empty. The corpus is the first argument.")


def recover(folder: Path) -> Manifest | None:
    """Delete what a load left uncommitted, and return the manifest. Return None if nothing was ever committed."""
    manifest = Manifest.read(folder) if (folder / MANIFEST).exists() else None
    if manifest:
        _refuse_mismatch(folder, manifest)
    elif any(map(_has_rows, _part_files(folder, "documents"))):
        raise lost_manifest_error(folder)
    delete_unlisted_parts(folder, manifest)
    if manifest:
        _publish_settings(folder, manifest)
    shutil.rmtree(folder / STAGING, ignore_errors=True)
    return manifest


def _refuse_mismatch(folder: Path, manifest: Manifest) -> None:
    """Refuse a corpus that lacks a listed file, or has unlisted documents that no interrupted load explains."""
    listed = manifest.files(folder)
    missing = [path for path in listed if not path.exists()]
    if missing:
        raise GapsqlError(
            f"{min(missing)} is missing, though {MANIFEST} lists it. Put it back, or the latest {MANIFEST}. "
            f"Or make a new corpus from the stored texts: gapsql load NEW/ {folder / 'documents'}"
        )
    unlisted = _part_files(folder, "documents") - listed
    # A load in corpus format 1 removed its staging folder even when it was interrupted.
    may_be_leftovers = (folder / STAGING).exists() or manifest.version <= 1
    if unlisted and not may_be_leftovers:
        raise GapsqlError(
            f"{folder} holds documents that its {MANIFEST} does not list, in {min(unlisted).name}. Put back the "
            f"latest {MANIFEST}, or move the unlisted parts out of the folder."
        )


def delete_unlisted_parts(folder: Path, manifest: Manifest | None) -> None:
    """Delete the parts that the manifest does not list, which programs that read the Parquet files would see."""
    listed = manifest.files(folder) if manifest else set()
    tables_in_use = manifest.tables if manifest else []
    for table in _possible_tables():
        unlisted = _part_files(folder, table) - listed
        for path in unlisted:
            path.unlink()
        if unlisted and table not in tables_in_use:
            with suppress(OSError):  # the user may keep files there
                (folder / table).rmdir()


def _possible_tables() -> list[str]:
    """Return the name of every table that a corpus can have parts of."""
    return ["documents", *KINDS]


def _part_files(folder: Path, table: str) -> set[Path]:
    return set((folder / table).glob(PART_PATTERN))


def _has_rows(part_file: Path) -> bool:
    """Whether a Parquet file has rows. A damaged one may have, and counts as if it did."""
    try:
        return bool(pq.read_metadata(part_file).num_rows)
    except pa.ArrowException:
        return True


def _publish_settings(folder: Path, manifest: Manifest) -> None:
    """Write the table `corpus_settings` as Parquet too, for programs that do not read the manifest."""
    versions, kinds, bounds, requested = zip(*manifest.settings.rows(manifest.version), strict=True)
    columns = {
        "format_version": pa.array(versions, pa.int32()),
        "kind": pa.array(kinds),
        "bounds": pa.array(bounds),
        "requested": pa.array(requested),
    }
    table_folder = folder / "corpus_settings"
    table_folder.mkdir(exist_ok=True)
    with replacing(table_folder / "settings.parquet") as path:
        pq.write_table(pa.table(columns), path)
