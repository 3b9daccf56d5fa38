"""The record of a folder corpus: its settings, its files, and the Parquet parts that count.

A part is one file of the same name in each table's folder. It belongs to the corpus from the moment
that the manifest, which is replaced atomically, lists it.
"""

import glob
import json
import os
from dataclasses import dataclass, field
from pathlib import Path

from duckdb import DuckDBPyConnection as Connection

from gapsql.corpus import schema
from gapsql.corpus.known_files import StoredFile
from gapsql.corpus.settings import Settings, check_version
from gapsql.documents.paths import MANIFEST
from gapsql.errors import GapsqlError
from gapsql.runtime.files import put_in_place
from gapsql.sqltext import literal, sql

NAME = MANIFEST
PART_PATTERN = f"part-{'[0-9a-f]' * 32}.parquet"
ID_BITS = 32  # a doc_id is its unit's number, then its place in the unit


@dataclass
class Manifest:
    """A unit is a file, or one part of a split file. Numbering units is all it takes to keep doc_id unique."""

    settings: Settings
    entries: dict[str, StoredFile] = field(default_factory=dict)  # by key
    parts: dict[str, dict[int, str]] = field(default_factory=dict)  # each part's units, with their file's key
    next_unit: int = 0
    version: int = 0  # as it was read; writing raises it

    @classmethod
    def read(cls, folder: Path) -> "Manifest":
        try:
            stored = json.loads((folder / NAME).read_text(encoding="utf-8"))
            check_version(stored["format_version"], folder)
            entries = [StoredFile.from_row(**entry) for entry in stored["files"]]
            parts = {name: {int(unit): key for unit, key in units.items()} for name, units in stored["parts"].items()}
            settings = Settings.from_rows(stored["settings"], folder)
            by_key = {entry.key: entry for entry in entries}
            manifest = cls(settings, by_key, parts, stored["next_unit"], stored["format_version"])
        except (FileNotFoundError, NotADirectoryError):
            if any((folder / "documents").glob(PART_PATTERN)):
                raise lost(folder) from None
            raise GapsqlError(
                f"There is no corpus in {folder}. Make one with `gapsql load {folder}/ FILE...`."
            ) from None
        except (json.JSONDecodeError, UnicodeError, KeyError, TypeError, AttributeError):
            raise GapsqlError(f"{folder} is not a corpus: its {NAME} is not one that gapsql wrote.") from None
        return manifest

    def write(self, folder: Path, staging: Path) -> None:
        stored = {
            "format_version": self.settings.version,
            "settings": self.settings.rows(),
            "next_unit": self.next_unit,
        }
        stored |= {"files": [entry.row() for entry in self.entries.values()], "parts": self.parts}
        (new := staging / NAME).write_text(json.dumps(stored), encoding="utf-8")
        put_in_place(new, folder / NAME)

    def files(self, folder: Path) -> set[Path]:
        return {part_path(folder, table, part) for table in self.tables for part in self.parts}

    @property
    def tables(self) -> list[str]:
        return ["documents", *self.settings.kinds]


def is_folder(corpus: str | os.PathLike[str]) -> bool:
    return os.fspath(corpus).endswith(("/", os.sep)) or os.path.isdir(os.path.expanduser(corpus))


def lost(folder: Path) -> GapsqlError:
    return GapsqlError(
        f"{folder} holds documents, but has lost its {NAME}, which lists them. Nothing was changed. Put that file "
        f"back, or make a new corpus from the stored texts: gapsql load NEW/ {folder / 'documents'}"
    )


def part_path(folder: Path, table: str, part: str) -> Path:
    return folder / table / f"part-{part}.parquet"


def attach(connection: Connection, folder: Path) -> None:
    """Give an empty database the tables and views of the corpus as it is now."""
    manifest = Manifest.read(folder)
    connection.execute(sql("schema/tables"))
    connection.executemany("INSERT INTO corpus_settings VALUES (?, ?, ?, ?)", manifest.settings.rows(manifest.version))
    schema.insert_entries(connection, manifest.entries.values())
    comments = {query.search.name: schema.comment(query) for query in manifest.settings.queries}
    for table in manifest.tables:
        paths = (part_path(folder.absolute(), table, part) for part in manifest.parts)
        view = sql(
            "schema/parquet_view",
            name=table,
            columns="* REPLACE (meta::JSON AS meta)" if table == "documents" else "*",
            files=", ".join(literal(glob.escape(str(path))) for path in paths),
            comment=comments.get(table, literal(schema.MARK + "the texts")),
        )
        connection.execute(view)
    connection.execute(schema.create_views(manifest.settings))
