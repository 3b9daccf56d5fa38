import json

import duckdb
import pytest


@pytest.fixture
def read(con, tmp_path):
    """Save a file, and read it with `read_documents`."""

    def read(name, content, columns="name, text, meta", **options):
        (path := tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        arguments = "".join(f", {option} := ?" for option in options)
        rows = con.execute(
            f"SELECT {columns} FROM read_documents(?{arguments})", [str(path), *options.values()]
        ).fetchall()
        return [(*row[:2], row[2] and json.loads(row[2])) if len(row) == 3 else row for row in rows]

    return read


@pytest.fixture
def refusal(read):
    def refusal(*arguments, **options):
        with pytest.raises(duckdb.Error, match="GapsqlError") as raised:
            read(*arguments, **options)
        return str(raised.value)

    return refusal
