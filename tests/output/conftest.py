import json
import os
import shutil

import pytest

import gapsql


@pytest.fixture(scope="session")
def nasty(tmp_path_factory):
    """A corpus whose names and copies hold everything that a format could trip on."""
    folder = tmp_path_factory.mktemp("nasty")
    copy = "=<script>document.title=\"x\"</script>\t'a';b%,\n\x1b[31mé"
    rows = [{"name": name, "text": f"{copy}|{copy}{copy}"} for name in (copy, "#two words")]
    (folder / "rows.jsonl").write_text("\n".join(map(json.dumps, rows)))
    gapsql.load(folder / "c.duckdb", folder / "rows.jsonl")
    return folder / "c.duckdb", copy


@pytest.fixture
def tool():
    """The path of another program. CI installs them all, so there a missing one is a failure."""

    def tool(name):
        if not (path := shutil.which(name)):
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
        return path

    return tool
