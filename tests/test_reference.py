"""docs/searches.md is written from the catalogue. UPDATE_DOCS=1 writes it anew."""

import os

from support import ROOT

from gapsql import searches as catalogue
from gapsql.core.search import Function
from gapsql.request.find import COMMON, own_parameters

INTRODUCTION = """# The searches

Each runs on files through [`find`](find.md), and most are also [functions](functions.md). A parameter `min_length` is
`min_length := 20` in SQL, `min_length=20` in Python, and `--min-length 20` in the shell.
This page is generated from the code.
"""
CALLS = {Function.TEXT: "a text", Function.SCALAR: "a text, which gives one value", Function.COLLECTION: "a collection"}


def table(headings, rows):
    return "\n".join(f"| {' | '.join(cells)} |" for cells in (headings, ["---"] * len(headings), *rows)) + "\n"


def parameters(listed):
    def meaning(parameter):
        conditions = (
            f"`{bound.column} {'>=' if bound.is_lower else '<='} …`" for bound in parameter.bounds if bound.tighten
        )
        notes = [f"Narrowed by {condition}." for condition in conditions]
        return " ".join([parameter.description, *notes, *["Only in `find`."] * (not parameter.in_function)])

    return table(["Parameter", "Meaning"], ([f"`{one.name}`", meaning(one)] for one in listed))


def section(search):
    function = f" It is also a function on {CALLS[search.function]}." if search.function else ""
    columns = (
        [f"`{one.name}`", one.help + " Only in `find`." * (one not in search.function_columns and bool(function))]
        for one in search.columns
        if one.name != "name"
    )
    text = f"{search.summary} {search.details}{function}\n"
    return "\n".join(
        [f"## {search.name}\n", text, parameters(own_parameters(search)), table(["Column", "Meaning"], columns)]
    )


def test_the_reference_is_current():
    searches = catalogue.PUBLIC.values()
    index = table(["Search", "Finds"], ([f"[`{one.name}`](#{one.name})", one.summary] for one in searches))
    page = "\n".join(
        [INTRODUCTION, index, "`find` takes these for every search:\n", parameters(COMMON), *map(section, searches)]
    )
    if os.environ.get("UPDATE_DOCS"):
        (ROOT / "docs" / "searches.md").write_text(page)
    assert (ROOT / "docs" / "searches.md").read_text() == page
