"""The manifest of a folder corpus: a JSON file with its settings, its input files, and the Parquet parts that count.

Each table of the corpus is a folder. A part is one Parquet file of the same name in each of those folders. A part
belongs to the corpus from the moment that the manifest, which is replaced atomically, lists it.

A unit is an input file, or one section of a file that was split. Units are numbered, and a doc_id is made of its
unit's number and its place in the unit: the second document of unit 3 has the doc_id (3 << ID_BITS) + 2. So tasks
can number their documents without knowing of each other.
"""

import glob
import json
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from duckdb import DuckDBPyConnection as Connection

from gapsql.corpus import schema
from gapsql.corpus.known_files import StoredFile
from gapsql.corpus.settings import Settings, check_version
from gapsql.documents.paths import MANIFEST
from gapsql.errors import GapsqlError
from gapsql.runtime.files import put_in_place
from gapsql.sqltext import identifier, literal, sql

PART_PATTERN = f"part-{'[0-9a-f]' * 32}.parquet"  # a part is named by a UUID
ID_BITS = 32  # the low bits of a doc_id, which hold the document's place in its unit

Units = dict[int, str]  # from a unit's number to the key of its input file


@dataclass
class Manifest:
    """All that a folder corpus records beside its Parquet files."""

    settings: Settings
    entries: dict[str, StoredFile] = field(default_factory=dict)  # by key
    parts: dict[str, Units] = field(default_factory=dict)  # by the part's name
    next_unit: int = 0
    version: int = 0  # the format version that was read; `write` stores that of the settings

    @classmethod
    def read(cls, folder: Path) -> "Manifest":
        """Read the manifest in a corpus's folder, or refuse a folder that has none of gapsql's."""
        try:
            stored = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
            return cls._from_json(stored, folder)
        except (FileNotFoundError, NotADirectoryError):
            if any((folder / "documents").glob(PART_PATTERN)):
                raise lost_manifest_error(folder) from None
            raise GapsqlError(
                f"There is no corpus in {folder}. Make one with `gapsql load {folder}/ FILE...`."
            ) from None
        except (json.JSONDecodeError, UnicodeError, KeyError, TypeError, AttributeError):
            raise GapsqlError(f"{folder} is not a corpus: its {MANIFEST} is not one that gapsql wrote.") from None

    @classmethod
    def _from_json(cls, stored: dict[str, Any], folder: Path) -> "Manifest":
        check_version(stored["format_version"], folder)
        entries = [StoredFile.from_row(**row) for row in stored["files"]]
        parts = {}
        for name, units in stored["parts"].items():
            parts[name] = {int(unit): key for unit, key in units.items()}  # JSON's keys are strings
        return cls(
            settings=Settings.from_rows(stored["settings"], folder),
            entries={entry.key: entry for entry in entries},
            parts=parts,
            next_unit=stored["next_unit"],
            version=stored["format_version"],
        )

    def write(self, folder: Path, staging: Path) -> None:
        """Replace the manifest in `folder` in one step, by way of a file in the folder `staging`."""
        stored = {
            "format_version": self.settings.version,
            "settings": self.settings.rows(),
            "next_unit": self.next_unit,
            "files": [entry.row() for entry in self.entries.values()],
            "parts": self.parts,
        }
        new_file = staging / MANIFEST
        new_file.write_text(json.dumps(stored), encoding="utf-8")
        put_in_place(new_file, folder / MANIFEST)

    def files(self, folder: Path) -> set[Path]:
        """Return the paths of all Parquet files that belong to the corpus in `folder`."""
        return {part_path(folder, table, part) for table in self.tables for part in self.parts}

    @property
    def tables(self) -> list[str]:
        """The names of the tables that each part has a file for."""
        return ["documents", *self.settings.kinds]


def is_folder(corpus: str | os.PathLike[str]) -> bool:
    """Whether a corpus's path names a folder corpus: it ends in a slash, or is an existing folder."""
    return os.fspath(corpus).endswith(("/", os.sep)) or os.path.isdir(os.path.expanduser(corpus))


def lost_manifest_error(folder: Path) -> GapsqlError:
    return GapsqlError(
        f"{folder} holds documents, but has lost its {MANIFEST}, which lists them. Nothing was changed. Put that file "
        f"back, or make a new corpus from the stored texts: gapsql load NEW/ {folder / 'documents'}"
    )


def part_path(folder: Path, table: str, part: str) -> Path:
    """Return the path of one table's file of a part, in the corpus in `folder`."""
    return folder / table / f"part-{part}.parquet"


def attach(connection: Connection, folder: Path) -> None:
    """Give an empty database the tables and views of the corpus in `folder`, as the corpus is now."""
    manifest = Manifest.read(folder)
    connection.execute(sql("schema/tables"))
    schema.insert_settings(connection, manifest.settings, manifest.version)
    schema.insert_entries(connection, manifest.entries.values())

    def create_view(table: str, columns: str, comment: str) -> None:
        paths = [part_path(folder.absolute(), table, part) for part in manifest.parts]
        files = ", ".join(literal(glob.escape(str(path))) for path in paths)  # DuckDB takes each path as a pattern
        connection.execute(
            sql("schema/parquet_view", table=identifier(table), columns=columns, files=files, comment=comment)
        )

    create_view("documents", "* REPLACE (meta::JSON AS meta)", literal(schema.MARK + "the texts"))
    for query in manifest.settings.queries:
        create_view(query.search.name, "*", schema.comment(query))
    connection.execute(schema.create_views(manifest.settings))
