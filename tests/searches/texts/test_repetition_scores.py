"""`repetition_scores`, against the definitions of its columns."""

import math
import re

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import tuples

import gapsql
from gapsql.core import running
from gapsql.searches.texts import gopher, repetition_scores, word_shares

PADDING = re.compile(r"[-\s=_.·|+:*#~─-╿]")
WORDS = ["a", "A", "é", "bb", "c,", "d -", "─e", "f\n", "ff"]


def repeated_stretches(letters, length):
    """Return the maximal stretches that are covered by windows that occur twice, as pairs of start and stop."""
    windows = [letters[start : start + length] for start in range(len(letters) - length + 1)]
    stretches = []
    for start, window in enumerate(windows):
        if windows.count(window) > 1:
            first = stretches.pop()[0] if stretches and stretches[-1][1] >= start else start
            stretches.append((first, start + length))
    return stretches


def share(characters, text):
    return math.floor(characters / max(len(text), 1) * 1e4 + 0.5) / 1e4


def shares_by_definition(text, min_length):
    bare = PADDING.sub("", text)
    shares = {"characters": share(sum(stop - start for start, stop in repeated_stretches(bare, min_length)), bare)}
    words = list(re.finditer(r"\w+", text))
    for size in range(5, 11):
        stretches = repeated_stretches([word[0].lower() for word in words], size)
        characters = sum(words[stop - 1].end() - words[start].start() for start, stop in stretches)
        shares[f"dup_{size}gram"] = share(characters, text)
    return shares | {"score": max(shares.values())}


def longest_loop_by_definition(text):
    lengths = [0]
    for period in range(1, len(text) // 3 + 1):
        agreed = 0
        for position in range(period, len(text)):
            agreed = agreed + 1 if text[position] == text[position - period] else 0
            if period + agreed >= max(3 * period, 30):
                lengths.append(period + agreed)
    return max(lengths)


@given(st.randoms(use_true_random=True), st.sampled_from([4, 30]))
def test_shares_follow_their_definition(random, min_length):
    phrases = [" ".join(random.choices(WORDS, k=random.randint(1, 11))) for _ in range(6)]
    texts = [" ".join(random.choices(phrases, k=random.randrange(9))) for _ in range(8)]
    expected = [shares_by_definition(text, min_length) for text in texts]
    assert gapsql.repetition_scores(texts, min_length).select(list(expected[0])).to_pylist() == expected


@given(st.randoms(use_true_random=True))
def test_longest_loop_follows_its_definition(random):
    def nearly_a_loop():
        unit = "".join(random.choices("ab é-\n", k=random.choice([1, 2, 9, 10, 11, 25])))
        return (unit * 40)[: max(3 * len(unit), 30) + random.randint(-2, 2)]

    texts = ["".join(nearly_a_loop() for _ in range(random.randrange(4))) for _ in range(8)]
    assert gapsql.repetition_scores(texts)["longest_loop"].to_pylist() == list(map(longest_loop_by_definition, texts))


def test_white_space_and_rulings_are_loops_but_have_no_share():
    texts = ["The answer is 4." + "\n" * 3000, "| a | b |\n|" + "─" * 4000, "-" * 29, "-" * 29, "", None]
    assert tuples(gapsql.repetition_scores(texts), "score", "longest_loop") == [(0, 3000), (0, 4000), *[(0, 0)] * 4]


def test_a_script_with_more_letters_than_a_byte_has():
    text = "".join(map(chr, range(0x4E00, 0x4E00 + 400)))
    scores = gapsql.repetition_scores([text, text * 3])
    assert tuples(scores, "characters", "dup_10gram", "longest_loop") == [(0, 0, 0), (1, 1, 1200)]


def test_dna_has_no_case_no_words_and_no_loops_of_n():
    (row,) = gapsql.repetition_scores("ACGT" * 5 + "acgt" * 5 + "N" * 60, alphabet="dna").to_pylist()
    assert (row["score"], row["dup_5gram"], row["fails_gopher"], row["longest_loop"]) == (0.4, 0, False, 40)


@pytest.mark.parametrize("text", [b"abab", [1, 2, 1, 2]])
def test_only_text_is_scored(text):
    with pytest.raises(gapsql.GapsqlError, match="needs text"):
        gapsql.repetition_scores(text)


def test_columns_that_are_not_asked_for_are_not_computed(con, monkeypatch, tmp_path):
    (tmp_path / "a.txt").write_text("one two three four five six " * 4)
    monkeypatch.delattr(gopher, "failed_rules")
    monkeypatch.delattr(word_shares, "_only_spans")
    monkeypatch.delattr(repetition_scores, "Keep")
    query = "SELECT characters FROM find('repetition_scores', ?)"
    assert con.execute(query, [str(tmp_path / "a.txt")]).fetchall() == [(1,)]


def test_columns_may_be_made_late_and_on_other_threads(monkeypatch):
    texts = [f"{number} " + "one two three " * number for number in range(12)]
    frame = pd.DataFrame({"doc_id": range(12), "text": texts, "alphabet": ["text", "words"] * 6})
    at_once = gapsql.find("repetition_scores", frame)
    monkeypatch.setattr(running, "EAGER_BYTES", 0)
    assert gapsql.find("repetition_scores", frame, threads=2) == at_once
