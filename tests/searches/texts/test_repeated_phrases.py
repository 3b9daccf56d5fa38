"""`repeated_phrases` on planted phrases and on loops."""

from recipes import DOCUMENTS, LONG_PHRASE, PHRASE, on_texts, run
from support import tuples

import gapsql


def test_a_loop_is_one_row_wherever_it_turns():
    words = PHRASE.split()
    turned = " ".join(words[5:] + words[:5])
    text = f"{PHRASE}. " * 3 + "One. " + f"{turned}. " * 4
    assert tuples(on_texts({"x": text}, "repeated_phrases"), "words", "places", "loop") == [(12, 7, True)]
    log = "".join(f"{i} {PHRASE} x{i}\n" for i in range(30_000))  # 450 million pairs
    assert tuples(on_texts({"log": log}, "repeated_phrases"), "words", "places", "loop") == [(12, 30_000, False)]


def test_repeated_phrases(folder):
    assert [row for row in run(folder, "repeated_phrases") if row[0] in DOCUMENTS["text.jsonl"]] == [
        ("book", 1100, 2, False, 3 * len(PHRASE) + 17, LONG_PHRASE),
        ("book", 12, 3, False, 1, PHRASE),
        ("twice", 12, 2, True, 1, PHRASE),
        ("loop", 5, 9, True, 8, "I am sorry for that"),
    ]


def test_a_log_that_would_take_hours_in_quadratic_time():
    log = "".join(f"INFO request {number} served\n" for number in range(100_000))
    assert tuples(gapsql.repeated_phrases(log * 2), "words", "places", "loop") == [(400_000, 2, True)]
