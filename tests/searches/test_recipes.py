"""What holds for every search that is run on a corpus with `gapsql.recipe`."""

import pytest
from recipes import on_texts
from support import ROOT, tuples

import gapsql
from gapsql import searches
from gapsql.corpus import schema

RECIPES = {name for name, search in searches.PUBLIC.items() if search.ranking} | {"microsatellite_loci"}


def test_every_recipe_has_a_test_of_its_name():
    sources = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("tests/searches/**/test_*.py"))
    assert [name for name in RECIPES if f"def test_{name}(" not in sources] == []


def test_repetition_scores():
    table = "".join(f"| {cell:<70}|\n|{'-' * 71}|\n" for cell in ("plum", "lime", "fig"))
    texts = {"table": table, "emoji": "😂" * 99, "ha": "ha" * 99, "some": "a b c d e f X a b c d e f Y z z"}
    assert tuples(
        on_texts(texts, "repetition_scores"), "name", "characters", "dup_6gram", "dup_7gram", "fails_gopher"
    ) == [
        ("emoji", 1, 0, 0, False),
        ("ha", 1, 0, 0, False),
        ("some", 0, round(22 / 31, 4), 0, True),
        ("table", 0, 0, 0, True),
    ]


def test_ranges_of_documents_change_no_answer(folder, monkeypatch):
    names = RECIPES - {"bed_overlaps", "conjecture"}
    with gapsql.connect(folder / "c.duckdb", read_only=True) as con:
        whole = {name: tuples(gapsql.recipe(con, name)) for name in names}
    monkeypatch.setattr(schema, "RANGE_LETTERS", 900)
    with gapsql.connect(folder / "c.duckdb", read_only=True) as con:
        assert {name: tuples(gapsql.recipe(con, name)) for name in names} == whole


def test_a_recipe_leaves_the_connection_as_it_was(folder):
    with gapsql.connect(folder / "c.duckdb", read_only=True) as con:
        con.execute("SET VARIABLE min_stem = [99]")
        assert len(gapsql.recipe(con, "hairpins", min_stem=1000)) == 1 < len(gapsql.recipe(con, "hairpins"))
        for variables, message in (({"stem": 3}, "takes no 'stem'"), ({"min_stem": 0}, "min_stem must be")):
            with pytest.raises(gapsql.GapsqlError, match=message):
                gapsql.recipe(con, "hairpins", **variables)
        assert con.execute("SELECT name, value FROM duckdb_variables()").fetchall() == [("min_stem", "[99]")]
        assert con.execute("FROM duckdb_tables() WHERE temporary").fetchall() == []


def test_a_recipe_without_a_corpus_says_how_to_get_one(con):
    for place in (con, {"text": ["abab"]}):
        with pytest.raises(gapsql.GapsqlError, match=r"gapsql\.load"):
            gapsql.recipe(place, "repetition_scores")
