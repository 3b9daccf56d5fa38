"""What holds for the source as a whole."""

import ast
import doctest
import importlib
from collections import defaultdict

import pytest
from support import ROOT

SOURCES = {path.relative_to(ROOT): path.read_text(encoding="utf-8") for path in sorted(ROOT.glob("gapsql/**/*.py"))}


def test_no_two_public_classes_share_a_name():
    files_by_name = defaultdict(list)
    for path, source in SOURCES.items():
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.ClassDef) and not node.name.startswith("_"):
                files_by_name[node.name].append(str(path))
    assert files_by_name["GapsqlError"] == ["gapsql/errors.py"]
    assert {name: files for name, files in files_by_name.items() if len(files) > 1} == {}


@pytest.mark.parametrize("path", [path for path, source in SOURCES.items() if " >>> " in source], ids=str)
def test_the_examples_in_the_docstrings(path):
    name = ".".join(path.with_suffix("").parts).removesuffix(".__init__")
    result = doctest.testmod(importlib.import_module(name))
    assert result.attempted and not result.failed
