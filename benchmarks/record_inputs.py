"""Collections of records for the benchmarks: texts with columns of their own, and sequencing reads."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

from . import inputs

READ_LENGTH = 150
ROW_GROUP_BYTES = 1 << 25

_ACCENTED = str.maketrans("ezc", "éžç")
_CYRILLIC = str.maketrans("abcdefghijklmnopqrstuvwxyz", "абцдефгхийклмнопчрстувшжыз")
# Of ten records, one has accents and one is Cyrillic. The others are ASCII.
_LANGUAGES = [("fr", _ACCENTED), ("ru", _CYRILLIC), *[("en", None)] * 8]


@cache
def _english() -> str:
    """Return the dictionary GCIDE in ASCII, with an entry on each line. It has many quotes and backslashes."""
    lines = (" ".join(entry.split()) for entry in inputs.dictionary())
    return "\n".join(lines).encode("ascii", "ignore").decode()


def texts(count: int, mean_length: int) -> pa.Table:
    """Return records with an `id`, a `lang`, a `year` and a `text`, which is a random piece of the dictionary."""
    english = _english()
    rng = np.random.default_rng(0)
    lengths = rng.integers(mean_length // 2, mean_length * 3 // 2, count)
    starts = rng.integers(len(english) - lengths)
    records = []
    for number, (start, length) in enumerate(zip(starts.tolist(), lengths.tolist(), strict=True)):
        language, letters = _LANGUAGES[number % len(_LANGUAGES)]
        text = english[start : start + length]
        if letters:
            text = text.translate(letters)
        records.append({"id": f"doc{number}", "lang": language, "year": 2000 + number % 25, "text": text})
    return pa.Table.from_pylist(records)


def write_table(path: Path, records: pa.Table, times: int = 1) -> Path:
    """Write records so many times over, as Parquet, JSON Lines or CSV according to the path. Return the path."""
    repeated = pa.concat_tables([records] * times)
    if path.suffix == ".parquet":
        pq.write_table(repeated, path, row_group_size=len(records) * ROW_GROUP_BYTES // records.nbytes)
    elif path.suffix == ".csv":
        pyarrow.csv.write_csv(repeated, path)
    else:
        encode = json.JSONEncoder(ensure_ascii=False).encode
        _write_repeated(path, "".join(encode(record) + "\n" for record in records.to_pylist()), times)
    return path


def write_files(folder: Path, records: pa.Table) -> Path:
    """Write each record's text as a file in a new folder. Return the folder."""
    folder.mkdir()
    for record in records.to_pylist():
        (folder / f"{record['id']}.txt").write_text(record["text"], "utf-8")
    return folder


def reads(count: int) -> list[str]:
    """Return reads from random places of chromosome X, outside its gaps."""
    bases = inputs.chromosome_x().replace("N", "")
    starts = np.random.default_rng(0).integers(len(bases) - READ_LENGTH, size=count)
    return [bases[start : start + READ_LENGTH] for start in starts.tolist()]


def write_fastq(path: Path, sequences: list[str], times: int = 1) -> Path:
    """Write reads so many times over as FASTQ. Return the path."""
    qualities = "F" * READ_LENGTH
    records = (f"@read{number} 1:N:0:ATCACG\n{bases}\n+\n{qualities}\n" for number, bases in enumerate(sequences))
    _write_repeated(path, "".join(records), times)
    return path


def _write_repeated(path: Path, content: str, times: int) -> None:
    encoded = content.encode()
    with path.open("wb") as file:
        file.writelines([encoded] * times)
