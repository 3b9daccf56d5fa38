"""The record of a folder corpus: its settings, its files, and the Parquet parts that count.

A part is one file of the same name in each table's folder. It belongs to the corpus from the moment
that the manifest, which is replaced atomically, lists it.
"""

import glob
import json
import os
from dataclasses import asdict, dataclass, field
from pathlib import Path

from duckdb import DuckDBPyConnection as Connection

from ..errors import GapsqlError
from ..readers.model import Reading
from ..sqltext import literal, sql
from . import schema
from .catalogue import Entry
from .settings import FORMAT_VERSION, Settings, check_version

NAME = "corpus.json"
ID_BITS = 32  # a doc_id is its unit's number, then its place in the unit


@dataclass
class Manifest:
    """A unit is a file, or one part of a split file. Numbering units is all it takes to keep doc_id unique."""

    settings: Settings
    entries: dict[str, Entry] = field(default_factory=dict)  # by key
    parts: dict[str, dict[int, str]] = field(default_factory=dict)  # each part's units, with their file's key
    next_unit: int = 0

    @classmethod
    def read(cls, folder: Path) -> "Manifest":
        try:
            stored = json.loads((folder / NAME).read_text(encoding="utf-8"))
            check_version(stored["format_version"], folder)
            entries = [Entry(**entry | {"reading": Reading(**entry["reading"])}) for entry in stored["files"]]
            parts = {name: {int(unit): key for unit, key in units.items()} for name, units in stored["parts"].items()}
            settings = Settings.from_rows(stored["settings"], folder)
            return cls(settings, {entry.key: entry for entry in entries}, parts, stored["next_unit"])
        except (FileNotFoundError, NotADirectoryError):
            raise GapsqlError(
                f"There is no corpus in {folder}. Make one with `gapsql load {folder}/ FILE...`."
            ) from None
        except (json.JSONDecodeError, UnicodeError, KeyError, TypeError):
            raise GapsqlError(f"{folder} is not a corpus: its {NAME} is not one that gapsql wrote.") from None

    def write(self, folder: Path) -> None:
        stored = {"format_version": FORMAT_VERSION, "settings": self.settings.rows(), "next_unit": self.next_unit}
        stored |= {"files": list(map(asdict, self.entries.values())), "parts": self.parts}
        with (new := folder / f".{NAME}").open("w", encoding="utf-8") as file:
            json.dump(stored, file)
            file.flush()
            os.fsync(file.fileno())
        new.replace(folder / NAME)

    @property
    def tables(self) -> list[str]:
        return ["documents", *self.settings.kinds]


def part_path(folder: Path, table: str, part: str) -> Path:
    return folder / table / f"part-{part}.parquet"


def attach(connection: Connection, folder: Path) -> None:
    """Give an empty database the tables and views of the corpus as it is now."""
    manifest = Manifest.read(folder)
    connection.execute(sql("schema/tables"))
    connection.executemany("INSERT INTO corpus_settings VALUES (?, ?, ?, ?)", manifest.settings.rows())
    entries = [vars(entry) | {"reading": json.dumps(vars(entry.reading))} for entry in manifest.entries.values()]
    connection.execute(sql("schema/list_files"), [json.dumps(entries)]).fetchall()
    comments = {query.kind.name: schema.comment(query) for query in manifest.settings.queries}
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
