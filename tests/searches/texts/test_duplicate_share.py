"""The share of each document that other documents hold."""

from unittest import mock

import naive
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import built_collections

import gapsql
from gapsql.documents import file_batch


@given(
    texts=built_collections(letters=["ab ", "aAé😀 ."], sizes=(70, 330)),
    held=st.integers(1, 3),
    min_length=st.sampled_from([1, 3, 8, 30]),
    alphabet=st.sampled_from(["text", "words"]),
)
def test_against_twin(texts, held, min_length, alphabet):
    def split(text):
        return naive.words(text, "") if alphabet == "words" else [(one, i, i) for i, one in enumerate(text, 1)]

    questions, crawl = texts[:held] * 2, [*texts[held:], "?"]
    letters = ([[letter for letter, *_ in split(text)] for text in some] for some in (questions, crawl))
    held_characters = [0] * len(questions)
    for number, start, end, *_ in naive.duplicate_spans(next(letters), min_length, "first", next(letters)):
        places = split(questions[number - 1])
        held_characters[number - 1] += places[end - 1][2] - places[start - 1][1] + 1
    options = {"against": pa.table({"text": crawl}), "min_length": min_length, "alphabet": alphabet}
    with mock.patch.object(file_batch, "BATCH_SIZE", 100):
        found = gapsql.find("duplicate_share", pa.table({"text": questions}), **options)
    expected = [count / max(len(text), 1) for count, text in zip(held_characters, questions, strict=True)]
    assert found["duplicate_share"].to_pylist() == expected


def test_a_question_that_is_too_short_to_match_is_told(caplog):
    gapsql.find("duplicate_share", pa.table({"text": ["Why?"]}), against=pa.table({"text": ["Why?"]}))
    assert "Of the texts to look for, 1 is shorter than 50 letters" in caplog.text


def test_only_find_takes_against():
    with pytest.raises(TypeError, match="against"):
        gapsql.duplicate_share("abab", against=["abab"])
