"""Spans and pairs across documents, beside a suffix array and E-MEM."""

import os
import subprocess
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import gapsql

from . import inputs
from .measure import best_seconds, duration, factor, print_heading, print_row, write_fasta

SIZE = 20_000_000  # letters of each made-up collection
HARD = ("Fibonacci", "Thue-Morse", "`a^n`", "stutter", "satellite", "320 letters", "`a^n`, 1 in 300 changed")
PAIR_COLUMNS = ["doc_id", "start_pos", "other_doc_id", "other_start_pos", "copy_length", "strand"]


def _collections() -> Iterator[tuple[str, list[str]]]:
    """Yield the name and the texts of each collection that is compared with English."""
    verses = inputs.bible().splitlines()
    header = "\n".join(verses[100:103])
    footer = "\n".join(verses[200:204])
    yield "Boilerplate", [header + verses[i % len(verses)] + str(i) + footer for i in range(SIZE // 1000)]
    numbers = np.random.default_rng(1).integers(10**6, size=SIZE // 90)
    warning = "warning: the connection to the upstream server was closed before a reply came"
    yield "A log", ["".join(f"{number} {warning}\n" for number in numbers)]
    yield "Four Klebsiella strains", inputs.klebsiellas("Klebs_HS11286", "Klebs_Kp1084", "MGH78578", "NTUH-K2044")
    yield "Four rotations of E. coli", inputs.genomes(4)
    for name in HARD:
        word = inputs.HARD_WORDS[name](SIZE // 4)
        yield name, [word[i : i + 1000] for i in range(0, len(word), 1000)]


def _spans() -> None:
    """Time `duplicate_spans` on English beside a suffix array, and then on very repetitive collections."""
    from pydivsufsort import divsufsort, kasai

    spans = partial(gapsql.duplicate_spans, threads=1)
    entries = inputs.dictionary()
    tenth = entries[: len(entries) // 10]
    data = np.frombuffer("\n".join(entries).encode(), np.uint8).copy()
    (theirs,) = best_seconds(lambda: kasai(data, divsufsort(data)), rounds=2)
    one_thread, two_threads, tenth_seconds = best_seconds(
        partial(spans, entries), partial(spans, entries, threads=2), partial(spans, tenth)
    )
    rows = f"{len(spans(entries)):,}"
    print_row("Spans of 50 in 40 MB of English", rows, *_compared(one_thread, "`pydivsufsort`", theirs))
    print_row("The same on two threads", rows, *_compared(two_threads, "one thread", one_thread))

    print_heading("Spans of 50: time for each letter", "Collection", "Time", "Against English")
    english_cost = one_thread / len(data)
    tenth_cost = tenth_seconds / sum(map(len, tenth))
    print_row("English; a tenth of it", f"{english_cost * 1e9:.1f} ns; {tenth_cost * 1e9:.1f} ns", "")
    for name, texts in _collections():
        seconds, english_seconds = best_seconds(partial(spans, texts), partial(spans, entries), rounds=3)
        cost = seconds / sum(map(len, texts))
        english_cost = english_seconds / len(data)
        print_row(name, f"{cost * 1e9:.1f} ns", factor(cost / english_cost))


def _compared(seconds: float, peer: str, peer_seconds: float) -> list[str]:
    """Return the cells for gapsql's time, the peer, its time, and their ratio."""
    return [duration(seconds), peer, duration(peer_seconds), factor(peer_seconds / seconds)]


def _e_mem_rows(output: str, others: list[str]) -> set[tuple[int | str, ...]]:
    """Turn E-MEM's output into tuples of `PAIR_COLUMNS`. `others` are the sequences of its second file.

    A line such as `> s3` or `> s3 Reverse` names one of those. Each line after it is a match: the name and position
    in the first file, the position in the other sequence (from its end, if reversed), and the length.
    """
    rows = set()
    for fields in map(str.split, output.splitlines()):
        if fields[0] == ">":
            other = int(fields[1].removeprefix("s"))
            strand = "-" if len(fields) > 2 else "+"
            continue
        own = int(fields[0].removeprefix("s"))
        start, other_start, length = map(int, fields[1:4])
        if strand == "-":
            other_start = len(others[other]) - other_start - length + 2
        rows.add((own + 1, start, other + 1, other_start, length, strand))
    return rows


def _pairs(folder: Path) -> None:
    """Time `shared_repeats` beside E-MEM, which must find the same rows."""
    strains = inputs.klebsiellas("Klebs_HS11286", "Klebs_Kp1084")
    others = inputs.klebsiellas("MGH78578", "NTUH-K2044")
    search = partial(gapsql.shared_repeats, strains, 100, True, others, alphabet="dna", max_text=0, threads=1)
    files = write_fasta(folder / "ours.fa", strains), write_fasta(folder / "theirs.fa", others)
    peer = partial(subprocess.check_output, ["e-mem", "-n", "-l", "100", "-b", *files], cwd=folder, text=True)
    expected = _e_mem_rows(peer(), others)
    found = {tuple(pair.values()) for pair in search().select(PAIR_COLUMNS).to_pylist()}
    if differing := expected ^ found:
        raise SystemExit(f"E-MEM finds other rows, such as {min(differing)}")
    seconds, peer_seconds = best_seconds(search, peer, rounds=3)
    work = "Pairs of 100 on both strands, two Klebsiella strains against two"
    print_row(work, f"{len(expected):,}", *_compared(seconds, "`e-mem`", peer_seconds))


def run(folder: Path) -> None:
    """Print the tables on searches across documents."""
    os.environ["OMP_NUM_THREADS"] = "1"
    print_heading("Across documents", "Work", "Rows", "gapsql", "Against", "Its time", "Faster by")
    _pairs(folder)
    _spans()
