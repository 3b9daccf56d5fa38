"""Answers that are known from the paper, from the literature or in closed form."""

import itertools

import pytest
from support import fibonacci, random_dna, triples

import gapsql


def test_one_stretch_holds_two_gapped_repeats():
    found = triples(gapsql.gapped_repeats("cabacaabaa", 7))
    assert (2, 9, 5) in found
    assert (2, 9, 7) in found


def test_the_papers_runs():
    assert triples(gapsql.runs("cababaaa")) == [(2, 6, 2), (6, 8, 1)]
    assert (2, 10, 4) in triples(gapsql.runs("cabaaabaaa"))


def test_repeats_inside_a_run():
    found = gapsql.gapped_repeats("cabababababaa", 10).to_pylist()
    assert [row["copy_text"] for row in found if (row["start_pos"], row["end_pos"]) == (2, 12)] == ["ababa", "aba", "a"]


def test_most_runs_in_a_binary_word(con):
    words = ["a" + "".join(w) for n in range(16) for w in itertools.product("ab", repeat=n)]
    query = """SELECT max(n)
               FROM (SELECT w, count(period) AS n FROM unnest(?) t(w) LEFT JOIN runs(w) ON true GROUP BY w)
               GROUP BY length(w) ORDER BY length(w)"""
    assert [n for (n,) in con.execute(query, [words]).fetchall()] == [0, 1, 1, 2, 2, 3, 4, 5, 5, 6, 7, 8, 8, 10, 10, 11]


@pytest.mark.parametrize(("length", "runs"), [(13, 7), (89, 65), (121_393, 92_733)])
def test_runs_of_fibonacci_words(length, runs):
    assert len(gapsql.runs(fibonacci(length))) == runs


@pytest.mark.parametrize("text", [fibonacci(50_000), "0110" * 12_500, random_dna(50_000)], ids=["fib", "tight", "dna"])
def test_proven_upper_bounds(text):
    assert 0 < len(gapsql.runs(text)) < len(text)
    assert 0 < len(gapsql.gapped_repeats(text, 6)) <= 18 * 6 * len(text)


def test_a_million_equal_letters():
    n = 1_000_000
    assert triples(gapsql.runs("a" * n)) == [(1, n, 1)]
    assert gapsql.gapped_repeats("a" * n)["period"].to_pylist() == list(range(n // 2 + 1, 2 * n // 3 + 1))
    assert len(gapsql.gapped_repeats("a" * n, "inf", min_copy_length=50)) == n // 2 - 50
    assert len(gapsql.gapped_palindromes("a" * n, min_gap=0, max_gap=1)) == 2 * n - 3
    assert len(gapsql.inverted_repeats("AT" * (n // 2))) == n - 1


def test_a_run_that_slides_along_a_longer_one():
    k = 500_000
    found = gapsql.subrepetitions("a" * k + "b" + "a" * 3 * k, min_copy_length=k, max_text=0)
    assert triples(found) == [(1, period + k, period) for period in range(k + 1, 2 * k + 1)]


def test_extreme_bounds_do_not_overflow():
    text = "a" * 3000
    assert len(gapsql.runs(text, min_exponent=2999.999999)) == 1
    assert len(gapsql.runs(text, min_exponent=10**30)) == 0
    assert len(gapsql.gapped_repeats(text, 2**31 - 1.000001, max_gap=10**30)) == 1499
    assert len(gapsql.gapped_palindromes(text, min_copy_length=10**30)) == 0
    assert len(gapsql.gapped_repeats(text, 1e-6, overlapping=True, min_gap=-(10**30))) == 0
