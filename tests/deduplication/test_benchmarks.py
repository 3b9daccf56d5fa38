"""Removing a benchmark: all of it goes, or the user is told how much stays."""

import json

import pytest
from writers import lines

import gapsql

QUESTION = "Which spice is made from the dried stigmas of a purple crocus that flowers in autumn?"
STORY = "The old lighthouse keeper wrote down every storm in a small green notebook."


def cleaned(folder, benchmark, texts, **options):
    (folder / "bench.jsonl").write_text(lines({"text": text} for text in benchmark))
    (folder / "x.jsonl").write_text(lines({"text": text} for text in texts))
    gapsql.dedup(folder / "x.jsonl", folder / "out", against=folder / "bench.jsonl", **options)
    return [json.loads(line)["text"] for line in (folder / "out/x.jsonl").read_text().splitlines()]


@pytest.mark.parametrize("search", [{}, {"alphabet": "words", "min_length": 13}])
@pytest.mark.parametrize(
    ("options", "left"),
    [
        ({"cut": "sentences"}, "Quiz\n\nFirst.\nOur quiz!"),
        ({"cut": "lines"}, "Quiz\n\nOur quiz!"),
        ({"cut": "paragraphs"}, "Quiz\n\n"),
        ({"cut": "records"}, None),
        ({"cut": "records", "drop_over": 0.9}, None),
    ],
)
def test_what_stays_is_counted_and_any_overlap_removes_it(tmp_path, caplog, search, options, left):
    texts = [f"Quiz\n\nFirst. Number 3: {QUESTION}\nOur quiz!"] * 2 + [STORY]
    assert cleaned(tmp_path, [QUESTION], texts, **search, **options) == texts
    assert "still has 2 passages of against" in caplog.text and "any_overlap=True" in caplog.text
    caplog.clear()
    expected = [left, left, STORY] if left else [STORY]
    assert cleaned(tmp_path, [QUESTION], texts, any_overlap=True, **search, **options) == expected
    assert "still has" not in caplog.text


def test_a_sentence_goes_that_is_part_of_a_longer_one_in_the_benchmark(tmp_path, caplog):
    benchmark = [f"Question: {QUESTION} Saffron"]
    assert cleaned(tmp_path, benchmark, [f"Quiz. {QUESTION} Guess."], cut="sentences") == ["Quiz. Guess."]
    assert "still has" not in caplog.text
