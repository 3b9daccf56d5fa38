"""Every search method against the definitions, row for row."""

import itertools
import random
from contextlib import contextmanager
from fractions import Fraction
from os.path import commonprefix
from unittest import mock

import naive
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from support import KINDS, built_word, built_words, fibonacci, random_dna, triples

import gapsql
from gapsql.documents.letters.alphabets import encode
from gapsql.documents.letters.buffers import one_text
from gapsql.engine.base.vectors import PADDING
from gapsql.engine.exact import bounds as bounds_module
from gapsql.engine.exact import grams, named, plan, samples, scan, search, tower
from gapsql.engine.exact.bounds import Bounds
from gapsql.engine.exact.task import GAVE_UP
from gapsql.jit import entry

# Tuning constants, shrunk so that a short word takes the paths of a long one.
ALL_SAMPLED = {"MIN_SAMPLED_COPY": 20, "PLACES_PER_SAMPLE": 0, "SAMPLED_GROWTH": 4}
SMALL_TOWER = {
    samples: {"WORK_PER_SAMPLE": -1},
    search: {"PASSES_PER_TOWER": 0},
    tower: {"BITS": 3, "COVER": (0, 1, 2, 4)},
    named: {"LOWEST_FLOOR": 1, "CROWD": 2},
}
TUNINGS = {
    "names": SMALL_TOWER | {plan: ALL_SAMPLED},
    "names in small tasks": SMALL_TOWER | {plan: ALL_SAMPLED | {"MAX_BLOCK": 64, "FAR_STRETCH": 1}},
    "as shipped": {},
    "small blocks": {plan: {"MAX_BLOCK": 32, "NEAR_STEPS": 1, "FAR_STRETCH": 1}, search: {"FIRST_CAPACITY": 2}},
    "far": {plan: {"MAX_BLOCK": 64, "FAR_STRETCH": 1}, search: {"MAX_FAR_ROWS": 1, "FIRST_CAPACITY": 2}},
    "long grams": {plan: {"MAX_BLOCK": 256, "FAR_STRETCH": 1}, scan: {"FREE_CANDIDATES": -1}},
    "fingerprints": {plan: {"MAX_PLACES_PER_LETTER": 0, "MAX_DENSE_DIAGONALS": 0, "NAMED_MARGIN": 0}},
    "samples": {plan: ALL_SAMPLED, samples: {"WORK_PER_SAMPLE": 10**9}},
    "samples that give up": {plan: ALL_SAMPLED | {"MAX_BLOCK": 64, "FAR_STRETCH": 1}, samples: {"WORK_PER_SAMPLE": 1}},
}


@contextmanager
def tuned(name):
    patches = [mock.patch.multiple(module, **values) for module, values in TUNINGS[name].items()]
    for patch in patches:
        patch.start()
    plan.plan.cache_clear()
    try:
        yield
    finally:
        for patch in patches:
            patch.stop()
        plan.plan.cache_clear()


@st.composite
def bounds_for(draw, kind):
    def some(*values):
        return st.sampled_from(values)

    optional = {"min_period": some(2, 7, 30), "max_period": some(30, 150)}
    if kind == "runs":
        optional |= {"min_length": some(5, 12, 90), "min_exponent": some(Fraction(7, 3), 3, 20)}
        return draw(st.fixed_dictionaries({}, optional=optional))
    optional |= {"min_copy_length": some(2, 7, 12, 17, 23, 40), "min_gap": some(0, 1, 3), "max_gap": some(3, 70, 300)}
    if kind == "subrepetitions":
        optional["delta"] = some(Fraction(1, 20), Fraction(1, 3), Fraction(9, 10))
    else:
        optional["alpha"] = some(Fraction(11, 10), Fraction(23, 10), 5, 30, "inf")
    if kind == "gapped_repeats" and draw(st.integers(0, 2)) == 0:
        optional |= {"alpha": some(Fraction(1, 30), Fraction(1, 2), 1, 3), "min_gap": some(-40, -1, 0)}
        return draw(st.fixed_dictionaries({"overlapping": st.just(True)}, optional=optional))
    return draw(st.fixed_dictionaries({}, optional=optional))


def agree(kind, text, bounds, threads=1):
    alphabet = {} if kind == "inverted_repeats" else {"alphabet": "dna"}
    found = getattr(gapsql, kind)(text, threads=threads, **alphabet, **bounds)
    assert triples(found) == getattr(naive, kind)(naive.letters(text, "dna"), **bounds)


@pytest.mark.parametrize("tuning", TUNINGS)
@pytest.mark.parametrize("kind", KINDS)
@given(text=built_words(), threads=st.sampled_from([1, 3]), data=st.data())
def test_built_words(kind, tuning, text, threads, data):
    with tuned(tuning):
        agree(kind, text, data.draw(bounds_for(kind)), threads)


HARD = {
    "unary": "A" * 900,
    "alternating": "C" + "AT" * 450,
    "tight": "ATTA" * 220,
    "fibonacci": fibonacci(900),
    "thue-morse": "".join("AT"[i.bit_count() & 1] for i in range(900)),
    "two runs": "A" * 500 + "C" + "A" * 430,
    "growing runs": "".join("A" * k + "T" for k in range(70, 150, 9)),
    "long unit": ("A" * 40 + "T") * 22,
    "built": built_word(5, 1100, "ACGT"),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", HARD)
def test_hard_words(kind, name):
    bounds = {"runs": {}, "subrepetitions": {"delta": Fraction(1, 7)}}.get(kind, {"alpha": 7, "min_gap": 0})
    expected = getattr(naive, kind)(list(HARD[name]), **bounds)
    for tuning in TUNINGS:
        with tuned(tuning):
            assert triples(getattr(gapsql, kind)(HARD[name], **bounds)) == expected, tuning


@pytest.mark.parametrize("kind", KINDS)
def test_all_short_binary_words(con, kind):
    words = ["".join(w) for n in range(12) for w in itertools.product("AT", repeat=n)]
    bounds = {"runs": {}, "subrepetitions": {"delta": "1/4"}}.get(kind, {"alpha": "7/2", "min_gap": 0})
    arguments = "".join(f", {name} := {value!r}" for name, value in bounds.items())
    query = f"SELECT w, start_pos, end_pos, period FROM unnest(?) t(w), {kind}(w{arguments})"
    expected = [(w, *row) for w in words for row in getattr(naive, kind)(list(w), **bounds)]
    assert sorted(con.execute(query, [words]).fetchall()) == sorted(expected)


@pytest.mark.parametrize("tuning", TUNINGS)
@pytest.mark.parametrize("kind", KINDS[:4])
def test_letters_wider_than_a_byte(kind, tuning):
    # All 256 apart, so that digests cannot tell them from each other.
    filler = [256 * k for k in range(4, 300)]
    tokens = [None if c == "N" else 256 * "ACGT".index(c) for c in built_word(11, 500, "ACGTACGTN")]
    word = filler[:150] + tokens + filler[150:]
    with tuned(tuning):
        assert triples(getattr(gapsql, kind)(word)) == getattr(naive, kind)(word)


@entry
def agreeing(built, one, other, limit, direction):
    return tower.agreeing(built, one, other, limit, direction)


@pytest.mark.parametrize("tuning", ["as shipped", "names"])
@pytest.mark.parametrize(
    "text", [fibonacci(700_000), ("A" * 9000 + "N") * 5, "A" * 300_000, built_word(1, 50_000, "AT")], ids=len
)
def test_a_tower_tells_how_far_two_places_agree(tuning, text):
    word, rng = encode(one_text(text), "dna").word(), random.Random(0)
    with tuned(tuning):
        built, again = (tower.build(word, np.zeros(1, np.uint8)) for _ in range(2))
    assert np.array_equal(built.names, again.names)  # though the keys differ
    for _ in range(300):
        one, limit, direction = rng.randrange(len(text)), int(2 ** rng.uniform(0, 22)), rng.choice([1, -1])
        other = (one + rng.choice([1, 89, 4181, 9001, 121_393])) % len(text)
        sides = (text[place:][:limit] if direction > 0 else text[:place][::-1][:limit] for place in (one, other))
        assert agreeing(built, one, other, limit, direction) == len(commonprefix(list(sides)).partition("N")[0])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(4))
def test_names_of_long_blocks_give_the_rows_of_scans(kind, seed):
    rng = random.Random(seed)
    units = ["A", "AT", "ATTA", fibonacci(987), fibonacci(28_657)]
    parts = [(rng.choice(units) * 90_000)[: rng.randint(9000, 90_000)] + rng.choice("ATCN") for _ in range(4)]
    text, bounds = "".join(rng.choices(parts, k=12)), {"min_period": 2000, "max_text": 0}
    with mock.patch.object(search, "PASSES_PER_TOWER", 99):
        expected = getattr(gapsql, kind)(text, **bounds)
    with mock.patch.object(named, "search_by_names", side_effect=named.search_by_names) as method:
        with mock.patch.object(search, "PASSES_PER_TOWER", 0), mock.patch.object(samples, "WORK_PER_SAMPLE", -1):
            assert getattr(gapsql, kind)(text, **bounds).equals(expected)
        assert method.called


@pytest.mark.parametrize("kind", KINDS)
def test_only_a_word_that_is_repetitive_at_every_scale_gets_a_tower(kind):
    with mock.patch.object(tower, "build", side_effect=tower.build) as built:
        getattr(gapsql, kind)(random_dna(9_000_000) + "AT" * 5_000, max_text=0)
        assert not built.called
        getattr(gapsql, kind)("AT" * 1_000_000, max_text=0)
        assert built.call_count == 1


@pytest.mark.parametrize("chunk", [64, 1000])
def test_the_longest_grams_are_the_same_in_chunks_and_go_with_their_word(chunk):
    digests, size = (
        encode(one_text(fibonacci(3000) + "N" + built_word(2, 2000, "AT")), "dna").word().digests,
        grams.MAX_GRAM,
    )
    whole = grams._combined(digests, 0, len(digests), size).digests
    with mock.patch.object(grams, "CHUNK", chunk):
        for start, stop in ((2100, 3500), (0, 900), (4000, 5001)):
            part = slice(PADDING + start, PADDING + stop - size + 1)
            assert np.array_equal(grams.longer_grams(digests, start, stop, size).digests[part], whole[part])
    key = id(digests)
    del digests
    assert key not in grams._kept


def test_a_scan_that_gives_up_is_redone_by_fingerprints():
    def giving_up(task, band, count):
        scan.search_by_scan(task, band, count)
        return GAVE_UP

    for kind in ("gapped_repeats", "inverted_repeats"):
        with mock.patch.object(plan, "search_by_scan", side_effect=giving_up) as scanned, tuned("as shipped"):
            agree(kind, HARD["built"], {"alpha": 5})
        assert scanned.called


@pytest.mark.parametrize("kind", KINDS)
def test_long_words_do_not_depend_on_threads_or_method(kind):
    text = built_word(3, 300_000, "ACGTACGTN") + fibonacci(250_000) + "N" * 600_000 + "AT" * 30_000
    expected = getattr(gapsql, kind)(text, threads=1)
    assert len(expected) > 1000
    assert getattr(gapsql, kind)(text, threads=4).equals(expected)
    with mock.patch.object(plan, "MAX_PLACES_PER_LETTER", 0), tuned("as shipped"):
        assert getattr(gapsql, kind)(text, threads=2).equals(expected)


@pytest.mark.parametrize("kind", ["gapped_repeats", "inverted_repeats"])
@pytest.mark.parametrize("copy", [32, 100, 5000])
def test_samples_find_the_shortest_copy_at_every_alignment(kind, copy):
    random = np.random.default_rng(copy)
    text, planted = "", []
    for _ in range(300):
        left, gap = ("".join(random.choice(list("ACGT"), size)) for size in (copy, random.integers(1, 200)))
        right = left if kind == "gapped_repeats" else left[::-1].translate(str.maketrans("ACGT", "TGCA"))
        planted.append((len(text) + 1, len(text) + 2 * copy + len(gap) + 2, copy + len(gap) + 2))
        text += f"{left}N{gap}N{right}N"
    alphabet = {"alphabet": "dna"} if kind == "gapped_repeats" else {}
    with mock.patch.object(plan, "search_by_samples", side_effect=samples.search_by_samples) as method:
        with tuned("as shipped"), mock.patch.object(plan, "search_by_fingerprint", side_effect=AssertionError):
            assert triples(getattr(gapsql, kind)(text, alpha="inf", min_copy_length=copy, **alphabet)) == planted
        assert method.called


@pytest.mark.parametrize("mirrored", [False, True])
def test_the_levels_of_long_copies_sum_geometrically(mirrored):
    """A scanned level passes over the word, and a sampled one over two letters in the root of its step."""

    def passes(length):
        far = plan.plan(Bounds(2, 1, min_gap=1), mirrored, length).far
        return sum(2 / band.step**0.5 if method is samples.search_by_samples else 1 for band, method, _ in far)

    assert passes(2 * 10**9) < passes(10**6) + 0.02 < 2.1


@entry
def past_alpha(bounds, period, copy):
    return bounds_module.past_alpha(bounds, period, copy)


@given(
    ratio=st.fractions(Fraction(1, 10**6), 2**31 - 1, max_denominator=10**6),
    period=st.integers(1, 2**31),
    copy=st.integers(1, 2**31),
    nudge=st.sampled_from([None, 0, 1]),
)
@example(ratio=Fraction(123456789011, 10**6), period=10**8, copy=10**8, nudge=None)
def test_alpha_is_applied_without_overflow(ratio, period, copy, nudge):
    period = period if nudge is None else min(int(ratio * copy) + nudge, 2**31)
    assert (past_alpha(Bounds(*ratio.as_integer_ratio()), period, copy) > 0) == (period > ratio * copy)
