"""Whole commands beside simple peers, from a file's bytes to the output's."""

import gzip
import resource
import sys
from functools import partial
from pathlib import Path

import numpy as np

import gapsql

from . import inputs
from .measure import GAPSQL, best, duration, heading, process, row, times, write_fasta

PYTRF = [Path(sys.executable).with_name("pytrf"), "findstr", "-r", *["10", "6", "5", "5", "5", "5"]]
PIECE = 1 << 18


def _against(work: str, ours: list[object], name: str, theirs: list[object], rounds: int) -> None:
    process(*ours)  # it compiles here
    mebibytes = process(*ours).mebibytes
    seconds, peer = best(partial(process, *ours), partial(process, *theirs), rounds=rounds)
    row(work, duration(seconds), f"{mebibytes:.0f} MiB", f"`{name}`", duration(peer), times(peer / seconds))


def _cores(work: str, command: list[object]) -> None:
    process(*command)
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds, mebibytes, _ = process(*command)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    busy = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    row(work, duration(seconds), f"{busy / seconds:.1f}", f"{mebibytes:.0f} MiB")


def _six_passes(letters: np.ndarray) -> None:
    for period in range(1, 7):
        for start in range(0, len(letters) - 6, PIECE):
            stop = min(start + PIECE, len(letters) - 6)
            np.equal(letters[start:stop], letters[start + period : stop + period])


def run(folder: Path) -> None:
    x, output = inputs.chromosome_x(), ["-o", folder / "rows.tsv"]
    records = [x.translate(str.maketrans("ACGT", bases)) for bases in ("ACGT", "CGTA", "GTAC", "TACG", "AGCT")]
    five = write_fasta(folder / "five.fa", records, width=60)
    heading("Commands", "Work", "gapsql", "Its memory", "Against", "Its time", "Faster by")
    microsatellites = [*GAPSQL, "find", "microsatellite_loci", *output]
    _against("Microsatellites of 350 Mb", [*microsatellites, five], "pytrf", [*PYTRF, *output, five], 3)
    ours = write_fasta(folder / "ours.fa", inputs.klebsiellas("Klebs_HS11286", "Klebs_Kp1084"), width=60)
    theirs = write_fasta(folder / "theirs.fa", inputs.klebsiellas("MGH78578", "NTUH-K2044"), width=60)
    shared = [*GAPSQL, "find", "shared_repeats", ours, "--against", theirs, "--both-strands", "--min-copy-length", 100]
    peer = ["env", "-C", folder, "e-mem", *["-n", "-l", "100", "-b", "-t", "2"], ours, theirs]
    _against("Copies between two Klebsiella strains and two", [*shared, *output], "e-mem -t 2", peer, 5)

    heading("Short periods, warm", "Work", "gapsql", "Against", "Its time", "Faster by")
    search = partial(gapsql.runs, x, max_period=6, min_length=30, alphabet="dna", threads=1, max_text=0)
    seconds, passes = best(search, partial(_six_passes, np.frombuffer(x.encode(), np.uint8)), rounds=15)
    work = "`runs(max_period=6, min_length=30)` on chromosome X"
    row(work, duration(seconds), "six passes of NumPy", duration(passes), times(passes / seconds))

    heading("Microsatellites of the same 350 Mb", "Input", "Time", "Busy cores", "Peak memory")
    (packed := folder / "five.fa.gz").write_bytes(gzip.compress(five.read_bytes(), 1))
    (genomes := folder / "genomes").mkdir()
    for number in range(1000):
        write_fasta(genomes / f"{number}.fa", [records[number // 200][number % 200 * 350_000 :][:350_000]], width=60)
    for name, path in {"One file": five, "Gzipped": packed, "A thousand files": genomes}.items():
        _cores(name, [*microsatellites, path])
