"""What follows from a search's record holds for every search."""

import inspect
import json
import pickle

import pandas as pd
import pyarrow as pa
import pytest
from support import ROOT, SAMPLE, cli, random_dna, tuples

import gapsql
from gapsql import searches
from gapsql.core.search import Function, Scope
from gapsql.parameters import ALPHABET
from gapsql.request.find import own_parameters

PAGES = ROOT / "samples" / "pages.jsonl"
ON_PAGES = {"duplicate_spans", "duplicate_share", "repetition_scores", "repeated_phrases", "coverage", "shared_repeats"}
OPTIONS = {
    "bed_overlaps": {"bed": str(ROOT / "samples" / "features.bed")},
    "microsatellite_loci": {"min_copies": "8,4,4"},
    "aligned_repeats": {"min_copy_length": 25},
    "dispersed_repeats": {"min_length": 20},
    "repeated_phrases": {"min_words": 4},
    "approximate_inverted_repeats": {"min_score": 24},
    "conjecture": {"letters": 6},
    "repeats_per_alpha": {"letters": 500},
}
FUNCTIONS = [name for name, search in searches.PUBLIC.items() if search.function]


def case(name):
    options = {"min_period": 8} if searches.named(name).lists_chance else OPTIONS.get(name, {})
    return str(PAGES if name in ON_PAGES else SAMPLE), options


@pytest.mark.parametrize("name", searches.PUBLIC)
def test_three_places_give_the_same_rows(con, name):
    path, options = case(name)
    table = gapsql.find(name, path, **options)
    table.validate(full=True)
    arguments = "".join(f", {key} := {value!r}" for key, value in options.items())
    assert con.sql(f"FROM find('{name}', '{path}'{arguments})").to_arrow_table().equals(table)
    flags = [word for key, value in options.items() for word in (f"--{key.replace('_', '-')}", value)]
    shell = json.loads(cli("find", name, path, *flags, "--format", "json").stdout)
    shown = list(shell[0])
    assert shell == json.loads(json.dumps(table.select(shown).to_pylist(), default=float))
    assert [column for column in table.column_names if column in shown or column not in ("doc_id", "source")] == shown


@pytest.mark.parametrize("name", [name for name, search in searches.PUBLIC.items() if search.scope is Scope.DOCUMENT])
def test_every_search_of_a_single_document_is_a_function(name):
    search = searches.named(name)
    assert search.function in (Function.TEXT, Function.SCALAR)
    assert {"name", "doc_id", "source"}.isdisjoint(column.name for column in search.function_columns)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_has_finds_rows_and_the_same_positions_in_sql_and_python(con, name):
    (path, options), search, function = case(name), searches.named(name), getattr(gapsql, name)
    con.execute("CREATE TABLE t AS SELECT row_number() OVER () AS doc_id, * FROM read_documents(?)", [path])
    defaults = list(inspect.signature(function).parameters.values())[1:-1]
    by_position = [options.get(parameter.name, parameter.default) for parameter in defaults]
    called, marks = function(con.sql("FROM t").df(), *by_position), ", ?" * len(by_position)
    query = {
        Function.TEXT: f"SELECT doc_id, r.* FROM t, {name}(text{marks}) r",
        Function.COLLECTION: f"FROM {name}('t'{marks})",
        Function.SCALAR: f"SELECT {name}(text{marks}) FROM t",
    }[search.function]
    called = pa.table({name: called}) if search.function is Function.SCALAR else called
    selected = con.sql(query, params=by_position).to_arrow_table()
    found = gapsql.find(name, path, **options).select(called.column_names)
    assert len(found) and sorted(map(repr, tuples(called))) == sorted(map(repr, tuples(found)))
    assert sorted(map(repr, tuples(selected))) == sorted(map(repr, tuples(found)))
    assert pickle.loads(pickle.dumps(function)) is function and name in gapsql.__all__
    assert all(f"{parameter.name}: " in function.__doc__ for parameter in defaults)


@pytest.mark.parametrize("name", searches.PUBLIC)
def test_the_help_shows_a_searchs_own_options_only(name):
    shown, own = cli("find", name, "--help").stdout, {one.name for one in own_parameters(searches.named(name))}
    every = {one.name for search in searches.ALL.values() for one in own_parameters(search)}
    assert {key for key in every if f"\n  --{key.replace('_', '-')} " in shown} == own


@pytest.mark.parametrize("name", [name for name in FUNCTIONS if ALPHABET in searches.named(name).parameters])
def test_a_frames_alphabet_counts_unless_one_is_given(name):
    text = f"{(unit := random_dna(60))}{unit.lower()}N{unit}N{unit[::-1].lower()}"
    frame, function = pd.DataFrame({"doc_id": [9, 4], "text": [text, text.lower()]}), getattr(gapsql, name)
    assert function(frame.assign(alphabet="dna")) == function(frame, alphabet="dna") != function(frame)
    assert function(frame.assign(alphabet="dna"), alphabet="text") == function(frame)


def test_find_takes_a_frame_with_its_ids_and_alphabets():
    frame = pd.DataFrame({"doc_id": [9, 4, 7], "text": ["acAC", "a A", None], "alphabet": ["dna", "words", "text"]})
    assert tuples(gapsql.find("runs", frame), "doc_id", "unit") == [(4, "a"), (9, "AC")]
    assert tuples(gapsql.runs(frame), "doc_id", "unit") == [(4, "a"), (9, "AC")]
    assert tuples(gapsql.find("runs", pd.DataFrame({"id": ["x"], "body": ["aa"]})), "name", "doc_id") == [("x", 1)]


def test_a_search_for_dna_passes_over_other_documents():
    assert gapsql.find("hairpins", [PAGES, SAMPLE]).drop_columns("doc_id") == gapsql.find(
        "hairpins", SAMPLE
    ).drop_columns("doc_id")


def test_flanks_and_stems_are_cut_by_characters():
    (row,) = gapsql.microsatellite_loci("éÄ" + "a" * 10, flank=3).to_pylist()
    assert (row["start_pos"], row["left_flank"], row["right_flank"]) == (3, "éÄ", "")
