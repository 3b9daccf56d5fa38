"""Every sentence, line and paragraph stays at least once, wherever dedup runs and whatever else it is asked."""

import json
import random
import textwrap

import pyarrow.parquet as pq
import pytest
from distributed import LocalCluster
from naive_dedup import letters_of, tuned, units_of
from writers import lines

import gapsql

BEGINNINGS = ["Adults may take this medicine with food", "Children must never be given this syrup", "Go", "Die Größe"]
ENDS = [
    "and the dose is at most two tablets a day.",
    "and the dose is at most eight spoons a night!",
    "now.",
    "at Last",
]
MIN_LENGTHS = {"text": 30, "words": 6}


def page(rng):
    """Return paragraphs of sentences that share their halves with many others. Some are wrapped."""
    paragraphs = []
    for _ in range(rng.randint(1, 4)):
        sentences = [f"{rng.choice(BEGINNINGS)} {rng.choice(ENDS)}" for _ in range(rng.randint(1, 3))]
        paragraph = rng.choice([" ", "\n"]).join(sentences)
        paragraphs.append(textwrap.fill(paragraph, rng.choice([30, 70])) if rng.random() < 0.3 else paragraph)
    return rng.choice(["\n\n", "\r\n\r\n", "\n"]).join(paragraphs)


def spelled(text, alphabet):
    return f" {' '.join(letters_of(text, alphabet))} " if alphabet == "words" else text


def check_guarantee(folder, seed, **more_options):
    """Clean some pages with options that the seed chooses, and return the output's texts."""
    rng = random.Random(seed)
    cut = ("sentences", "lines", "paragraphs")[seed % 3]
    alphabet = rng.choice(["text", "text", "words"])
    options = {"cut": cut, "alphabet": alphabet, "min_length": MIN_LENGTHS[alphabet]}
    options |= rng.choice([{}, {}, {"after": folder / "old.jsonl"}, {"against": folder / "old.jsonl"}])
    old = [page(rng) for _ in range(4)] if {"after", "against"} & options.keys() else []
    for name, value in {"drop_over": 0.8, "key": "url", "where": "lang = 'en'"}.items():
        options |= {name: value} if rng.random() < 0.3 else {}
    rows = [
        {"id": str(i), "text": page(rng), "url": rng.randrange(60), "lang": rng.choice(["en", "en", "de"])}
        for i in range(30)
    ]
    folder.mkdir()
    (folder / "old.jsonl").write_text(lines({"text": text, "url": 1} for text in old))
    (folder / "new.jsonl").write_text(lines(rows))
    gapsql.dedup(folder / "new.jsonl", folder / "out", log=folder / "log.parquet", **options, **more_options)

    left = {row["id"]: row["text"] for row in map(json.loads, (folder / "out/new.jsonl").read_bytes().splitlines())}
    log = pq.read_table(folder / "log.parquet").to_pylist()
    excused = {row["name"] for row in log if row["reason"] in ("where", "key", "drop_over")}
    excused |= {row["name"] for row in log if row["reason"] == "equal" and row["first_name"] in excused}
    output = [spelled(text, alphabet) for text in old]
    for row in rows:
        output.append(spelled(left.get(row["id"], ""), alphabet))
        for unit in units_of(row["text"], cut, alphabet) if row["id"] not in excused else ():
            core = spelled(row["text"][unit.core_begin : unit.core_end], alphabet)
            assert any(core in text for text in output), f"{core!r} is lost"
    assert all(len(letters_of(row["text"], alphabet)) >= MIN_LENGTHS[alphabet] for row in log if not row["dropped"])
    assert log, "the pages must share something"
    return left


@pytest.mark.parametrize("seed", range(24))
def test_in_memory_and_past_it(tmp_path, seed):
    left = check_guarantee(tmp_path / "in memory", seed)
    with tuned("everything spills"):
        assert check_guarantee(tmp_path / "past memory", seed) == left


def test_on_dask(tmp_path):
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        for seed in range(9):
            expected = check_guarantee(tmp_path / f"here {seed}", seed)
            assert check_guarantee(tmp_path / f"there {seed}", seed, scheduler=cluster.scheduler_address) == expected


@pytest.mark.parametrize("relation", [None, "after", "against"])
@pytest.mark.parametrize("keep", ["first", "none"])
def test_a_sentence_that_two_others_cover_stays(tmp_path, relation, keep):
    middle = "together with plenty of food and water, and the dose is at most"
    texts = [f"Adults take it {middle} two tablets.", f"Children take it {middle} eight spoons."]
    last = f"Adults take it {middle} eight spoons."
    (tmp_path / "old.jsonl").write_text(lines({"text": text} for text in texts))
    (tmp_path / "new.jsonl").write_text(lines({"text": text} for text in [*texts * (not relation), last]))
    earlier = {relation: tmp_path / "old.jsonl"} if relation else {}
    done = gapsql.dedup(tmp_path / "new.jsonl", dry_run=True, cut="sentences", keep=keep, **earlier)
    assert done.letters_removed == 0
