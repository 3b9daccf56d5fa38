"""The searches with mismatches against their definition, row for row."""

from contextlib import nullcontext
from unittest import mock

import naive
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import (
    SCORED,
    built_collections,
    built_word,
    built_words,
    fibonacci,
    mirror,
    mutated,
    python,
    random_dna,
    tuples,
)

import gapsql
from gapsql.engine.scored import search
from gapsql.searches.imperfect import approximate_inverted_repeats

COLUMNS = "start_pos", "end_pos", "period", "mismatches", "score"
some = st.sampled_from
BOUNDS = st.fixed_dictionaries(
    {"min_score": some([1, 6, 13, 30, 300]), "mismatch_penalty": some([1, 2, 4, 7, 200])},
    optional={"min_copy_length": some([3, 20]), "min_gap": some([0, 4]), "max_gap": some([0, 7, 300])}
    | {"min_period": some([2, 66]), "max_period": some([30, 130])},
)


def small_blocks():
    return mock.patch.multiple(search, BLOCK_WORK=1, MIN_BLOCK=37, THREAD_WORK=1, FIRST_CAPACITY=1)


def agree(kind, text, bounds, threads=1):
    alphabet = {} if "inverted" in kind else {"alphabet": "dna"}
    found = getattr(gapsql, kind)(text, threads=threads, **alphabet, **bounds)
    assert sorted(tuples(found, *COLUMNS)) == getattr(naive, kind)(naive.letters(text, "dna"), **bounds)
    assert tuples(found, "start_pos", "period") == sorted(tuples(found, "start_pos", "period"))
    for row in found.to_pylist():
        assert row["identity"] == 1 - row["mismatches"] / row["copy_length"]
        assert row["copy_text"] == text[row["start_pos"] - 1 : row["left_end_pos"]].upper()


@given(st.lists(st.booleans(), max_size=12), some([1, 2, 3, 4]))
def test_the_twin_is_the_definition(flags, penalty):
    def score(first, stop):
        return sum(2 if flag else -penalty for flag in flags[first:stop])

    def parts(first, stop):
        return [(a, b) for a in range(first, stop + 1) for b in range(a, stop + 1) if (a, b) != (first, stop)]

    proper = [s for s in parts(0, len(flags) + 1) if s[0] < s[1] <= len(flags)]
    proper = [s for s in proper if all(score(*s) > score(*part) for part in parts(*s))]
    maximal = [(a, b - a, score(a, b)) for a, b in proper if not any((a, b) in parts(*other) for other in proper)]
    assert list(naive.maximal_stretches(flags, penalty)) == maximal


@pytest.mark.parametrize("kind", SCORED[:2])
@given(built_words(sizes=(5, 70, 160)), some([0, 0.03, 0.15]), BOUNDS, st.booleans())
def test_built_words(kind, word, rate, bounds, small):
    with small_blocks() if small else nullcontext():
        agree(kind, mutated(word, rate), bounds, threads=1 + small)


@pytest.mark.parametrize("kind", SCORED[:2])
@pytest.mark.parametrize(
    "word", [fibonacci(300), mutated("AT" * 150, 0.02), mutated(random_dna(9) * 33, 0.05).lower()], ids=range(3)
)
def test_long_stretches(kind, word):
    agree(kind, word, {"overlapping": True} if kind == SCORED[0] else {})


def test_stems_in_a_long_run():
    text = "GC" + "AT" * 1500 + "CC"
    exact = gapsql.inverted_repeats(text, max_gap=0, min_copy_length=15)
    found = gapsql.approximate_inverted_repeats(text, mismatch_penalty=10**6, max_gap=0)
    assert found.select(exact.column_names).equals(exact) and len(exact) > 2900


@pytest.mark.parametrize("kind", SCORED[:2])
@given(built_collections(sizes=(70, 160)), some([4, 20]))
def test_no_stretch_crosses_documents(kind, texts, score):
    expected = [
        (number, *row)
        for number, text in enumerate(texts, 1)
        for row in getattr(naive, kind)(naive.letters(text, "dna"), score, 1)
    ]
    found = getattr(gapsql, kind)(texts, score, mismatch_penalty=1, **{"alphabet": "dna"} if kind == SCORED[0] else {})
    assert sorted(tuples(found, "doc_id", *COLUMNS)) == expected


def test_many_letters():
    tokens = [*range(1000, 1300), *map(ord, mutated(built_word(3, 150, "ACGT"), 0.05)), None, 7, None, 7]
    assert sorted(tuples(gapsql.approximate_repeats(tokens, 10), *COLUMNS)) == naive.approximate_repeats(tokens, 10)


def test_templated_lines_that_differ_in_a_number():
    line = "Your order number {} has left our warehouse today."
    found = gapsql.approximate_repeats(f"{line.format(17)} Thanks! {line.format(2048)}", 10, alphabet="words")
    assert tuples(found, "copy_text", "mismatches", "score") == [(line.format(17)[:-1], 1, 12)]


def test_a_stem_keeps_its_other_characters():
    stem = random_dna(30)
    found = gapsql.approximate_inverted_repeats(f"{stem[:15].lower()}é{stem[16:]}NNN{mirror(stem)}")
    assert tuples(found, "copy_text", "mismatches") == [(f"{stem[:15]}é{stem[16:]}", 1)]


@pytest.mark.parametrize(
    ("kind", "window"), [("approximate_repeats", "max_period"), ("approximate_inverted_repeats", "max_gap")]
)
def test_too_wide_a_window_is_refused_at_once(kind, window):
    with pytest.raises(gapsql.GapsqlError, match=f"lower {window} to 1,500,000 or less"):
        getattr(gapsql, kind)("A" * 2_000_000, **{window: "inf"})


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize(
    ("text", "min_score"), [(fibonacci(300_000), 30), ("ATATC" * 60_000, 100)], ids=["stems", "no rows"]
)
def test_stems_that_take_quadratic_time_are_refused(text, min_score, threads):
    with mock.patch.object(approximate_inverted_repeats, "STEM_PAIRS", 0):
        with pytest.raises(gapsql.GapsqlError, match="limit of 300,000,000 base pairs"):
            gapsql.approximate_inverted_repeats(text, min_score, mismatch_penalty=3, threads=threads)
        for linear in ("AT" * 150_000, random_dna(300_000)):
            assert len(gapsql.approximate_inverted_repeats(linear, 20, max_text=0, threads=threads))


@pytest.mark.parametrize("kind", SCORED)
def test_ctrl_c_ends_a_search_of_a_minute(kind):
    script = f"""if True:
        import os, threading, gapsql
        gapsql.{kind}("ACGT" * 99)
        text = {random_dna(1000)!r} * 20_000
        threading.Timer(1, os.kill, [os.getpid(), 2]).start()
        try:
            gapsql.{kind}(text, {"max_gap" if "inverted" in kind else "max_period"}=140_000, threads=1)
        except KeyboardInterrupt:
            print("interrupted")"""
    assert python(script) == "interrupted\n"
