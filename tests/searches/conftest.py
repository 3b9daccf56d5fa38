import json

import pytest
from recipes import DOCUMENTS
from support import SAMPLE

import gapsql


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    """A folder with the corpora c.duckdb of all DOCUMENTS, text.duckdb of the texts among them, and ecoli.duckdb."""
    folder = tmp_path_factory.mktemp("recipes")
    (folder / "dna.fa").write_text("".join(f">{name}\n{text}\n" for name, text in DOCUMENTS["dna.fa"].items()))
    (folder / "text.jsonl").write_text(
        "\n".join(json.dumps({"name": n, "text": t}) for n, t in DOCUMENTS["text.jsonl"].items())
    )
    # Narrow bounds, on which the recipes must not depend.
    gapsql.load(folder / "c.duckdb", [folder / name for name in DOCUMENTS], kinds="runs", max_period=2, min_length=12)
    gapsql.load(folder / "text.duckdb", folder / "text.jsonl")
    gapsql.load(folder / "ecoli.duckdb", SAMPLE)
    return folder
