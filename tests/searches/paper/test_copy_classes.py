"""`copy_classes` counts and classifies what `gapped_repeats` lists."""

import pyarrow as pa
import pytest
from recipes import DOCUMENTS, run
from support import built_word, tuples

import gapsql
from gapsql.searches.paper import copy_classes as checks


def test_copy_classes(folder):
    found = run(folder, "copy_classes")
    texts = [
        (text, "dna" if file == "dna.fa" else "text") for file, texts in DOCUMENTS.items() for text in texts.values()
    ]
    rows = [
        length
        for text, alphabet in texts
        for length in gapsql.gapped_repeats(text, alphabet=alphabet)["copy_length"].to_pylist()
    ]
    assert [row[0] for row in found] == ["ordinary", "periodic", "semiperiodic"]
    assert (sum(row[1] for row in found), found[0][2]) == (len(rows), max(rows))


@pytest.mark.parametrize("seed", range(20))
def test_copy_classes_are_those_of_the_copies_texts(con, seed, monkeypatch):
    monkeypatch.setattr(checks, "SPELLED_LENGTH", [0, 4, 64][seed % 3])
    text = built_word(seed, 1500, "ab") + "abaab" * 40
    query = "SELECT copy_class(copy_text), count(*), max(copy_length) FROM gapped_repeats(?, 4, max_text := 9999)"
    expected = con.execute(f"{query} GROUP BY ALL ORDER BY ALL", [text]).fetchall()
    assert tuples(gapsql.find("copy_classes", pa.table({"text": [text]}), alpha=4)) == expected


def test_a_log_that_would_take_hours_in_quadratic_time():
    line = "WARN connection to db refused, retrying in 5 seconds\n"
    classes = gapsql.find("copy_classes", pa.table({"text": [line * 100_000]}))
    assert ("periodic", len(line) * 49_999) in tuples(classes, "class", "longest_copy")
