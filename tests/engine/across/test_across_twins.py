"""The searches across documents against their definitions, row for row."""

from contextlib import ExitStack
from unittest import mock

import naive
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import built_collections, built_word, fibonacci, tuples

import gapsql
from gapsql.engine.across import buckets, matching, minimizers, pairs, sampled

TUNINGS = {
    "as shipped": {},
    "small parts": {
        minimizers: {"TILE": 1},
        buckets: {"TASK_LETTERS": 50, "BUCKET_LETTERS": 8},
        matching: {"FIRST_SLOTS": 1},
        pairs: {"PART_PAIRS": 3},
        sampled: {"WORK_PER_SAMPLE": -9},
    },
    "all hashes collide": {minimizers: {"MULTIPLIER": 0}, matching: {"BASE": 0}, sampled: {"MIN_STRIDE": 99}},
    "samples that never give up": {sampled: {"WORK_PER_SAMPLE": 10**6, "TASK_LETTERS": 37}},
}
PAIR = ("doc_id", "start_pos", "end_pos", "other_doc_id", "other_start_pos", "other_end_pos", "strand")
WIDE = [chr(0x4E00 + i) for i in range(400)]
LENGTHS = st.sampled_from([1, 2, 3, 5, 8, 13, 30, 70, 170])


@pytest.fixture(params=TUNINGS)
def tuning(request):
    with ExitStack() as stack:
        for module, values in TUNINGS[request.param].items():
            stack.enter_context(mock.patch.multiple(module, **values))
        yield


def split(texts, cut):
    """The collection and what it is held against, as texts and as the twins' letters."""
    parts = (texts, None) if cut is None else (texts[:cut], texts[cut:])
    return parts, [None if part is None else [naive.letters(text, "dna") for text in part] for part in parts]


@given(
    built_collections(), LENGTHS, st.sampled_from(["first", "none"]), st.none() | st.integers(0, 3), st.integers(1, 2)
)
def test_spans(tuning, texts, length, keep, cut, threads):
    (ours, against), letters = split(texts, cut)
    found = gapsql.duplicate_spans(ours, length, keep, against, alphabet="dna", threads=threads)
    assert tuples(found) == naive.duplicate_spans(letters[0], length, keep, letters[1])


@given(built_collections(sizes=(5, 70, 250)), LENGTHS, st.booleans(), st.none() | st.integers(0, 3), st.integers(1, 2))
def test_pairs(tuning, texts, length, both_strands, cut, threads):
    (ours, against), letters = split(texts, cut)
    found = gapsql.shared_repeats(ours, length, both_strands, against, alphabet="dna", threads=threads)
    assert sorted(tuples(found, *PAIR)) == naive.shared_repeats(letters[0], length, both_strands, letters[1])
    for doc_id, start, end, length, text in tuples(found, *PAIR[:3], "copy_length", "copy_text"):
        assert (text, length) == (ours[doc_id - 1][start - 1 : end], end - start + 1)


@given(built_collections(letters=["ab", "aé😀\0"]), LENGTHS, st.sampled_from(["first", "none"]))
def test_shares(tuning, texts, length, keep):
    covered = [sum(row[3] for row in naive.duplicate_spans([list(text)], length, keep)) for text in texts]
    expected = [letters / max(len(text), 1) for letters, text in zip(covered, texts, strict=True)]
    assert gapsql.duplicate_share([*texts, None], length, keep).to_pylist() == [*expected, None]


def test_long_collections_with_wide_letters():
    word = "".join(WIDE) + built_word(1, 5000, WIDE) + fibonacci(3000) + "A" * 2500
    texts = [word[i : i + 3001] for i in range(0, len(word), 3001)]
    for length in (4, 50, 300):
        assert tuples(gapsql.duplicate_spans(texts, length)) == naive.duplicate_spans(texts, length)


def test_many_copies_cost_no_pairs():
    """Each of these would be over 10^10 steps for a search that visited pairs, or extended each match."""
    pages = [f"{i}: all rights reserved by those who reserve them" for i in range(200_000)]
    assert len(gapsql.duplicate_spans(pages, 40)) == len(pages) - 1
    assert len(gapsql.shared_repeats(pages, 60)) == 0
    assert len(gapsql.shared_repeats(pages, 40, against=pages[:1])) == len(pages)
    n = 1_000_000
    lengths = gapsql.shared_repeats(["a" * n] * 2, 50, max_text=0)["copy_length"].to_numpy()
    assert (len(lengths), lengths.sum()) == (2 * (n - 50) + 1, n * n - 49 * 50)
