"""Make a corpus's folder agree with its manifest, without ever deleting documents that may be the only copy.

A running load has a staging folder, and removes it last. Parts that the manifest does not list are a load's
leftovers only if that folder is there. Otherwise the manifest is lost or out of date, and nothing is touched.
"""

import shutil
from contextlib import suppress
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from gapsql.errors import GapsqlError
from gapsql.runtime.files import replacing
from gapsql.searches.stored import KINDS

from . import manifest
from .manifest import Manifest

LOCK, STAGING = ".lock", ".staging"
TABLES = ("documents", *KINDS)


def refuse_foreign(folder: Path) -> None:
    """Before the lock is made, so that a folder named by mistake stays as it is."""
    names = {path.name for path in folder.iterdir()}
    if manifest.NAME in names:
        return
    if _parts(folder, "documents") and LOCK not in names:
        raise manifest.lost(folder)
    # A first load that was killed leaves its lock, and perhaps parts without documents.
    ours = {LOCK, STAGING, f".{manifest.NAME}", "corpus_settings", *TABLES} if LOCK in names else set()
    if names - ours:
        raise GapsqlError(f"{folder} is not a corpus, and it is not empty. The corpus is the first argument.")


def recover(folder: Path) -> Manifest | None:
    stored = Manifest.read(folder) if (folder / manifest.NAME).exists() else None
    unlisted = _parts(folder, "documents") - (stored.files(folder) if stored else set())
    if stored and (missing := [path for path in stored.files(folder) if not path.exists()]):
        raise GapsqlError(
            f"{min(missing)} is missing, though {manifest.NAME} lists it. Put it back, or the latest {manifest.NAME}. "
            f"Or make a new corpus from the stored texts: gapsql load NEW/ {folder / 'documents'}"
        )
    if stored is None and any(map(_has_rows, unlisted)):
        raise manifest.lost(folder)
    # Format 1 removed its staging folder even when it was interrupted.
    if stored and unlisted and stored.version > 1 and not (folder / STAGING).exists():
        raise GapsqlError(
            f"{folder} holds documents that its {manifest.NAME} does not list, in {min(unlisted).name}. Put back the "
            f"latest {manifest.NAME}, or move the unlisted parts out of the folder."
        )
    sweep(folder, stored)
    if stored:
        _publish_settings(folder, stored)
    shutil.rmtree(folder / STAGING, ignore_errors=True)
    return stored


def sweep(folder: Path, stored: Manifest | None) -> None:
    """Delete the parts that the manifest does not list, which programs that read the Parquet files would see."""
    listed, tables = (stored.files(folder), stored.tables) if stored else (set(), [])
    for table in TABLES:
        unlisted = _parts(folder, table) - listed
        for path in unlisted:
            path.unlink()
        if unlisted and table not in tables:
            with suppress(OSError):  # the user may keep files there
                (folder / table).rmdir()


def _parts(folder: Path, table: str) -> set[Path]:
    return set((folder / table).glob(manifest.PART_PATTERN))


def _has_rows(part: Path) -> bool:
    try:
        return bool(pq.read_metadata(part).num_rows)
    except pa.ArrowException:
        return True


def _publish_settings(folder: Path, stored: Manifest) -> None:
    versions, *texts = zip(*stored.settings.rows(stored.version), strict=True)
    columns = [pa.array(versions, pa.int32()), *map(pa.array, texts)]
    (folder / "corpus_settings").mkdir(exist_ok=True)
    with replacing(folder / "corpus_settings" / "settings.parquet") as path:
        pq.write_table(pa.table(columns, ["format_version", "kind", "bounds", "requested"]), path)
