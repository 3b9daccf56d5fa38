import unicodedata
from unittest import mock

import naive
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import KINDS, built_words, python, random_dna, triples, tuples

import gapsql
from gapsql import GapsqlError, searches
from gapsql.core import repeat_columns, running
from gapsql.core.columns import schema_of
from gapsql.documents import batch
from gapsql.documents.letters import alphabets


@pytest.mark.parametrize("alphabet", ["text", "dna", "protein"])
@pytest.mark.parametrize("kind", KINDS[:4])
@given(text=built_words(["aAuTN-", "aAx*é😀\0", "acgt"], [9, 120]), max_text=st.sampled_from([0, 3, 1000]))
def test_every_column(kind, alphabet, text, max_text):
    expected = []
    for start, end, period in getattr(naive, kind)(naive.letters(text, alphabet)):
        copy = end - start + 1 - period
        cut = text[start - 1 :][: period if kind == "runs" else copy]
        cut = None if len(cut) > max_text else cut if alphabet == "text" else cut.upper()
        row = {"start_pos": start, "end_pos": end, "period": period, "copy_length": copy, "gap_length": period - copy}
        row |= {"exponent": (period + copy) / period, "length": period + copy, "copy_text": cut, "unit": cut}
        row |= {"left_end_pos": start + copy - 1, "right_start_pos": start + period}
        expected.append({column.name: row[column.name] for column in searches.named(kind).function_columns})
    found = getattr(gapsql, kind)(text, alphabet=alphabet, max_text=max_text)
    found.validate(full=True)
    assert found.to_pylist() == expected


PIECES = ["a", "A", "b", "é", "e\u0301", "ß", "SS", "7", " ", " ", ", ", "'", "\u2019", "中", "文", "ก", "\u0e35", "-"]


@pytest.mark.parametrize("kind", KINDS[:4])
@given(
    parts=st.lists(st.lists(st.sampled_from(PIECES), max_size=6).map("".join), min_size=1, max_size=4), data=st.data()
)
def test_words_twin(kind, parts, data):
    text = " ".join(data.draw(st.lists(st.sampled_from(parts), max_size=14)))
    words = naive.words(text, unspaced="中文ก")
    rows = getattr(naive, kind)([word for word, _, _ in words])
    found = getattr(gapsql, kind)(text, alphabet="words")
    assert triples(found) == [(words[s - 1][1], words[e - 1][2], p) for s, e, p in rows]
    for row, (s, e, p) in zip(found.to_pylist(), rows, strict=True):
        if kind == "runs":
            assert row["unit"] == text[row["start_pos"] - 1 : words[s + p - 2][2]]
        else:
            assert (row["left_end_pos"], row["right_start_pos"]) == (words[e - p - 1][2], words[s + p - 1][1])
            assert row["copy_text"] == text[row["start_pos"] - 1 : row["left_end_pos"]]


def test_words_keep_accents_and_apostrophes():
    text = "“Don’t go, café!” — and: DON'T GO " + unicodedata.normalize("NFD", "CAFÉ")
    (row,) = gapsql.gapped_repeats(text, alphabet="words").to_pylist()
    assert (row["copy_text"], row["copy_length"], row["period"], row["end_pos"]) == ("Don’t go, café", 3, 4, len(text))
    assert gapsql.runs("我们我们 हिन्दी हिन्दी", alphabet="words")["unit"].to_pylist() == ["我们", "हिन्दी"]


@given(st.lists(st.sampled_from([0, -1, 2**32, 2**63 - 1, -(2**63), 2**64 - 1, None]), max_size=60))
def test_tokens_twin(tokens):
    assert triples(gapsql.gapped_repeats(tokens, 4)) == naive.gapped_repeats(tokens, alpha=4)


@given(built_words(["\0\xff", "\0ab\x80"], [80]), st.booleans())
def test_bytes_twin(text, every_byte):
    data = text.encode("latin-1") + bytes(range(256)) * every_byte
    found = gapsql.runs(data)
    assert triples(found) == naive.runs(list(data))
    assert found["unit"].null_count == len(found)


@pytest.mark.parametrize("others", [1, 127, 128, 129, 700])
def test_characters_stay_apart_where_their_codes_outgrow_a_byte(con, others):
    letters = [chr(first + i) for i in range(350) for first in (0x410, 0x1F600)][:others]
    texts = ["aa" * 300 + letters[0] * 2, "".join(f"{letter}\0" for letter in letters) + letters[-1] * 3 + "\0\0"]
    found = con.execute("SELECT t, start_pos, end_pos, period FROM unnest(?) u(t), runs(t)", [texts]).fetchall()
    assert sorted(found) == sorted((text, *row) for text in texts for row in naive.runs(list(text)))


@pytest.mark.parametrize("dtype", ["u1", "i2", ">i4", "u8"])
def test_integer_arrays(dtype):
    assert triples(gapsql.runs(np.array([5, 9, 0, 9, 5, 9, 0, 9], dtype)[::2])) == [(1, 4, 2)]


@pytest.mark.parametrize("nothing", [None, "", b"", [], np.array([], int), "a"])
@pytest.mark.parametrize("kind", KINDS[:4])
def test_nothing_gives_no_rows(kind, nothing):
    assert getattr(gapsql, kind)(nothing).equals(schema_of(searches.named(kind).function_columns).empty_table())


def test_ratios_are_exact():
    text = "abcdefghij" + "0123456789XYZ" + "abcdefghij"
    assert [len(gapsql.gapped_repeats(text, alpha)) for alpha in (2.3, "23/10", 2.29999)] == [1, 1, 0]
    assert len(gapsql.subrepetitions("abca", 1 / 3)) == 1
    assert len(gapsql.subrepetitions("abcdefghija", 1 - 0.9)) == 1


@pytest.mark.parametrize("kind", KINDS[1:])
def test_bounds_that_exclude_each_other_give_no_rows(kind):
    search, text = getattr(gapsql, kind), random_dna(300)
    assert len(search(text, min_gap=5, max_gap=4)) == len(search(text, min_period=9, max_period=8)) == 0


def test_a_gap_limit_brings_no_hidden_alpha():
    assert len(gapsql.gapped_repeats("abcdefa")) == 0
    assert len(gapsql.gapped_repeats("abcdefa", max_gap=5)) == len(gapsql.gapped_repeats("abcdefa", max_period=6)) == 1


@pytest.mark.parametrize(
    ("kind", "arguments", "message"),
    [
        ("gapped_repeats", {"alpha": 1}, "alpha must be 'inf' or a number above 1.*not 1"),
        ("gapped_repeats", {"alpha": float("nan")}, "alpha .* not nan"),
        ("gapped_repeats", {"alpha": 0, "overlapping": True}, "alpha .* above 0, not 0"),
        ("gapped_repeats", {"min_gap": -1}, "min_gap must be a whole number of 0 or more, not -1"),
        ("gapped_repeats", {"min_copy_length": 2.5}, "min_copy_length must be a whole number .* not 2.5"),
        ("gapped_repeats", {"overlapping": "no"}, "overlapping must be true or false, not 'no'"),
        ("subrepetitions", {"delta": 1}, "delta must be a number between 0 and 1"),
        ("runs", {"min_exponent": 1.5}, "min_exponent must be a number of 2 or more"),
        ("runs", {"min_length": True}, ":="),
        ("runs", {"alphabet": "rna"}, "alphabet must be one of .*'dna'.* not 'rna'"),
        ("runs", {"threads": 0}, "threads"),
        ("runs", {"text": [1, 2], "alphabet": "dna"}, "'dna' is for text"),
        ("inverted_repeats", {"text": [1, 2]}, "'dna' is for text"),
        ("runs", {"text": b"a a", "alphabet": "words"}, "BLOB"),
        ("runs", {"text": [1.5, 2]}, "list of integers"),
        ("runs", {"text": 7}, "text must be"),
        ("runs", {"text": np.zeros((2, 2), int)}, "text must be"),
        ("runs", {"text": "a\ud800"}, "surrogate at position 2"),
    ],
)
def test_bad_arguments(kind, arguments, message):
    with pytest.raises(GapsqlError, match=message):
        getattr(gapsql, kind)(**{"text": "abab", **arguments})


def test_max_rows_is_exact_and_early():
    assert len(gapsql.runs("aabb", max_rows=2)) == 2
    with pytest.raises(GapsqlError, match="max_rows = 1 .*min_length.*gapsql load"):
        gapsql.runs("aabb", max_rows=1)
    with pytest.raises(GapsqlError, match="max_rows"):  # the whole answer would be 10^11 rows
        gapsql.gapped_repeats(random_dna(1_000_000), "inf", max_rows=1000)


def test_a_document_past_the_limit_is_refused():
    with mock.patch.object(alphabets, "MAX_LETTERS", 5), pytest.raises(GapsqlError, match="6 letters.*limit is 5"):
        gapsql.runs("ababab")


def test_copies_past_one_arrow_array_are_split():
    expected = gapsql.gapped_repeats("a" * 300)
    with mock.patch.object(repeat_columns, "MAX_STRING_BYTES", 1000):
        found = gapsql.gapped_repeats("a" * 300)
    assert found.equals(expected)
    assert found["copy_text"].num_chunks > 5
    assert found["copy_text"].type == pa.string()


@pytest.mark.parametrize("eager_bytes", [0, 8_000_000])
def test_blocks_that_wait_for_their_columns_keep_their_place(eager_bytes):
    text = random_dna(1_600_000)
    expected = gapsql.gapped_repeats(text, threads=1)
    with mock.patch.object(running, "EAGER_BYTES", eager_bytes):
        assert gapsql.gapped_repeats(text, threads=2).equals(expected)


def test_a_search_on_a_thread_that_outlives_the_main_one():
    script = """if True:
        import threading, gapsql
        def later():
            threading.main_thread().join()
            print(len(gapsql.runs("aab" * 500_000, threads=2)))
        threading.Thread(target=later).start()"""
    assert python(script) == "500001\n"


COLUMNS = {
    "list": list,
    "arrow": lambda texts: pa.chunked_array([texts[:1], texts[1:]]),
    "numpy": lambda texts: np.array(texts, object),
    "pandas": lambda texts: pd.Series(texts, index=[9, 8, 7, 6]),
    "categories": lambda texts: pd.Series(texts, dtype="category"),
    "polars": pl.Series,
    "bytes": lambda texts: [text and text.encode() for text in texts[:3]] + [b"xxabab"],
    "token ids": lambda texts: (
        [text and list(text.encode()) for text in texts[:2]] + [[], np.array([9, 9, 97, 98, 97, 98])]
    ),
}


@pytest.mark.parametrize("column", COLUMNS.values(), ids=COLUMNS)
def test_columns_of_texts(column):
    texts = column(["abab", None, "c", "xxabab"])
    runs = gapsql.runs(texts)
    assert runs.column_names[0] == "doc_id"
    assert tuples(runs, "doc_id", "start_pos", "period") == [(1, 1, 2), (4, 1, 1), (4, 3, 2)]
    assert tuples(gapsql.duplicate_spans(texts, 3)) == [(4, 3, 6, 4, 1, 1)]
    assert gapsql.duplicate_share(texts, 2).to_pylist() == [0.5, None, 0, 1 / 3]


def test_one_text_is_no_collection_and_too_many_are_refused():
    assert gapsql.duplicate_share("One, two. ONE two", 2, alphabet="words") == 7 / 17
    with pytest.raises(GapsqlError, match="Put it in a list"):
        gapsql.shared_repeats("abab")
    with mock.patch.object(batch, "MAX_COLLECTION", 15), pytest.raises(GapsqlError, match="gapsql dedup"):
        gapsql.shared_repeats(["ACGT", "ACGT"], both_strands=True, alphabet="dna")
