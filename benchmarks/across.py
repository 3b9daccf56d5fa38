"""Spans and pairs across documents, beside a suffix array and E-MEM."""

import os
import subprocess
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import gapsql

from . import inputs
from .measure import best, duration, heading, row, times, write_fasta

SIZE = 20_000_000  # letters of each made-up collection
HARD = ("Fibonacci", "Thue-Morse", "`a^n`", "stutter", "satellite", "320 letters", "`a^n`, 1 in 300 changed")


def _collections() -> Iterator[tuple[str, list[str]]]:
    verses = inputs.bible().splitlines()
    header, footer = "\n".join(verses[100:103]), "\n".join(verses[200:204])
    yield "Boilerplate", [header + verses[i % len(verses)] + str(i) + footer for i in range(SIZE // 1000)]
    numbers = np.random.default_rng(1).integers(10**6, size=SIZE // 90)
    yield (
        "A log",
        [
            "".join(
                f"{n} warning: the connection to the upstream server was closed before a reply came\n" for n in numbers
            )
        ],
    )
    yield "Four Klebsiella strains", inputs.klebsiellas("Klebs_HS11286", "Klebs_Kp1084", "MGH78578", "NTUH-K2044")
    yield "Four rotations of E. coli", inputs.genomes(4)
    for name in HARD:
        word = inputs.HARD_WORDS[name](SIZE // 4)
        yield name, [word[i : i + 1000] for i in range(0, len(word), 1000)]


def _spans() -> None:
    from pydivsufsort import divsufsort, kasai

    spans, entries = partial(gapsql.duplicate_spans, threads=1), inputs.dictionary()
    data = np.frombuffer("\n".join(entries).encode(), np.uint8).copy()
    (theirs,) = best(lambda: kasai(data, divsufsort(data)), rounds=2)
    one, two, tenth = best(
        lambda: spans(entries), lambda: spans(entries, threads=2), lambda: spans(entries[: len(entries) // 10])
    )
    rows = f"{len(spans(entries)):,}"
    row("Spans of 50 in 40 MB of English", rows, duration(one), "`pydivsufsort`", duration(theirs), times(theirs / one))
    row("The same on two threads", rows, duration(two), "one thread", duration(one), times(one / two))
    heading("Spans of 50: time for each letter", "Collection", "Time", "Against English")
    english = one / len(data)
    tenth /= sum(map(len, entries[: len(entries) // 10]))
    row("English; a tenth of it", f"{english * 1e9:.1f} ns; {tenth * 1e9:.1f} ns", "")
    for name, texts in _collections():
        ours, base = best(partial(spans, texts), lambda: spans(entries), rounds=3)
        ours /= sum(map(len, texts))
        row(name, f"{ours * 1e9:.1f} ns", times(ours / (base / len(data))))


def _pairs(folder: Path) -> None:
    ours, theirs = inputs.klebsiellas("Klebs_HS11286", "Klebs_Kp1084"), inputs.klebsiellas("MGH78578", "NTUH-K2044")
    search = partial(gapsql.shared_repeats, ours, 100, True, theirs, alphabet="dna", max_text=0, threads=1)
    files = write_fasta(folder / "ours.fa", ours), write_fasta(folder / "theirs.fa", theirs)
    peer = partial(subprocess.check_output, ["e-mem", "-n", "-l", "100", "-b", *files], cwd=folder, text=True)
    expected = set()
    for line in map(str.split, peer().splitlines()):
        if line[0] == ">":
            other, reverse = int(line[1][1:]), len(line) > 2
        else:
            start, length = int(line[2]), int(line[3])
            start = len(theirs[other]) - start - length + 2 if reverse else start
            expected.add((int(line[0][1:]) + 1, int(line[1]), other + 1, start, length, "+-"[reverse]))
    columns = search().select(["doc_id", "start_pos", "other_doc_id", "other_start_pos", "copy_length", "strand"])
    if differing := expected ^ {tuple(found.values()) for found in columns.to_pylist()}:
        raise SystemExit(f"E-MEM finds other rows, such as {min(differing)}")
    seconds, peer_seconds = best(search, peer, rounds=3)
    work = "Pairs of 100 on both strands, two Klebsiella strains against two"
    row(work, f"{len(expected):,}", duration(seconds), "`e-mem`", duration(peer_seconds), times(peer_seconds / seconds))


def run(folder: Path) -> None:
    os.environ["OMP_NUM_THREADS"] = "1"
    heading("Across documents", "Work", "Rows", "gapsql", "Against", "Its time", "Faster by")
    _pairs(folder)
    _spans()
