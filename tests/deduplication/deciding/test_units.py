"""Lines and sentences are cut whole or not at all, and a cut inside a word is counted."""

import json
import os

import numpy as np
import pytest
from support import cli
from writers import lines

import gapsql
from gapsql.deduplication.deciding import units

FOOTER = "Subscribe to our newsletter to hear about new recipes every week"


@pytest.mark.parametrize(
    ("text", "left", "alphabet"),
    [
        (f"Jam is sweet! {FOOTER}. Try it.", "Jam is sweet! Try it.", "text"),
        (f'He said "no." {FOOTER}.', 'He said "no." ', "text"),
        (f"Title\n{FOOTER}.\n\nBody", "Title\nBody", "text"),
        (f"Own. {FOOTER}.\n\nBody", "Own.\n\nBody", "text"),
        (f"Own.\n  {FOOTER}.\n  Body", "Own.\n  Body", "text"),
        (f"Write to us, or\n{FOOTER}.", f"Write to us, or\n{FOOTER}.", "text"),
        (f"明天去爬山。{FOOTER}.", "明天去爬山。", "text"),
        (f"Ask Dr. {FOOTER}.", f"Ask Dr. {FOOTER}.", "text"),
        (f"Version 1.{FOOTER}.", f"Version 1.{FOOTER}.", "text"),
        (f"{FOOTER} or two.", f"{FOOTER} or two.", "text"),
        (f"Own. “{FOOTER.upper()}!” More.", "Own. More.", "words"),
    ],
)
def test_sentences_go_whole_or_not_at_all(tmp_path, text, left, alphabet):
    (path := tmp_path / "x.jsonl").write_text(lines({"text": one} for one in (f"Soup. {FOOTER}.", text)))
    gapsql.dedup(
        path, tmp_path / "out", cut="sentences", alphabet=alphabet, min_length=9 if alphabet == "words" else 50
    )
    assert json.loads((tmp_path / "out" / "x.jsonl").read_text().splitlines()[1])["text"] == left


def test_a_dry_run_writes_only_the_log_and_counts_cuts_in_words(tmp_path):
    (tmp_path / "x.jsonl").write_text(lines({"text": text} for text in (f"a\r\n12{FOOTER}", f"b\r\n99{FOOTER}")))
    done = cli("dedup", "x.jsonl", "--dry-run", "--log", "log.jsonl", cwd=tmp_path)
    assert "Would remove 64 characters" in done.stderr and "1 of the 1 cut fell inside a word. --cut" in done.stderr
    row = json.loads((tmp_path / "log.jsonl").read_text())
    assert list(row.values())[1:] == ["x.jsonl:2", 6, 69, FOOTER, False, row["source"], "x.jsonl:1", 6, "copy"]
    assert sorted(os.listdir(tmp_path)) == ["log.jsonl", "x.jsonl"]
    assert (
        "among the inputs" in cli("dedup", "x.jsonl", "--dry-run", "--log", "x.jsonl", cwd=tmp_path, check=False).stderr
    )


def sentences_of(text):
    data = np.frombuffer(text.encode(), np.uint8)
    found = units.split(data, np.array([0, len(data)]), np.array([True]), "sentences", False)
    return [data[unit["core_begin"] : unit["core_end"]].tobytes().decode() for unit in found]


FULL_LINE = "The quick brown fox was seen near the old mill by none other person named"


@pytest.mark.parametrize(
    ("first", "second", "is_wrapped"),
    [
        ("It is", "not safe.", True),
        ("It is\r", "   über alles.", True),
        ("Patches go to the", "Linux kernel.", True),
        ("Ask Ann, Bob,", "Carl or Dan.", True),
        ("Pass the matching", "--min-age option.", True),
        ("Ask Dr.", "Who.", True),
        (FULL_LINE, "Watson.", True),
        ("本站所有文章均为原创内容未经许可不得转载如需合作请联系编辑部我们会", "答复。", True),
        ("Jam soup", "Take two pots.", False),
        ("it ends here.", "and begins anew.", False),
        ("It is from Lee et al.", "and from others.", True),
        ("It is from Lee et al.", "Others agree.", False),
        ("Ask the U.S.", "Army.", True),
        ("It is\n", "not safe.", False),
        (FULL_LINE, f"{FULL_LINE} {FULL_LINE}", False),
    ],
)
def test_a_line_end_ends_a_sentence_unless_the_prose_is_wrapped(first, second, is_wrapped):
    text = f"{first}\n{second}"
    assert sentences_of(text) == ([text] if is_wrapped else [first.strip(), second])


def test_a_row_of_millions_of_dots_is_passed_once():
    first = "Downloading" + "." * 3_000_000 + "done."
    assert sentences_of(f"{first} {'.' * 99} ") == [first, "." * 99]


@pytest.mark.parametrize(
    "expected",
    [
        ["They met officials of the U.S. government.", "It rained."],
        ["They met the U.S. Army at 9 a.m. Monday, e.g. Bob.", "It rained."],
        ["Lee et al. sell pots, pans etc. and more.", "“Why?” she asked.", "No one knew."],
        ["It is version 3.1.", "It works."],
        ["this text has no capitals.", "it is cut all the same."],
    ],
)
def test_a_stop_inside_a_sentence_does_not_end_it(expected):
    assert sentences_of(" ".join(expected)) == expected
