"""Whole commands beside simple peers, from a file's bytes to the output's."""

import gzip
import resource
import sys
from functools import partial
from pathlib import Path

import numpy as np

import gapsql

from . import inputs
from .measure import GAPSQL, best_seconds, duration, factor, print_heading, print_row, run_command, write_fasta

# With the least numbers of copies for the periods 1 to 6.
PYTRF = [Path(sys.executable).with_name("pytrf"), "findstr", "-r", *["10", "6", "5", "5", "5", "5"]]
MICROSATELLITES = [*GAPSQL, "find", "microsatellite_loci"]
PIECE = 1 << 18  # letters that NumPy compares at once, so that they stay in the cache


def _against(work: str, ours: list[object], name: str, theirs: list[object], rounds: int) -> None:
    """Print a row that compares our command with that of the peer `name`."""
    run_command(*ours)  # it compiles here
    mebibytes = run_command(*ours).mebibytes
    seconds, peer = best_seconds(partial(run_command, *ours), partial(run_command, *theirs), rounds=rounds)
    print_row(work, duration(seconds), f"{mebibytes:.0f} MiB", f"`{name}`", duration(peer), factor(peer / seconds))


def _cores(work: str, command: list[object]) -> None:
    """Print a row with a command's time, the number of cores that it keeps busy, and its memory."""
    run_command(*command)
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds, mebibytes, _ = run_command(*command)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    busy = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    print_row(work, duration(seconds), f"{busy / seconds:.1f}", f"{mebibytes:.0f} MiB")


def _six_passes(letters: np.ndarray) -> None:
    """Compare each letter with those 1 to 6 places later, and do nothing with the result."""
    for period in range(1, 7):
        for start in range(0, len(letters) - 6, PIECE):
            stop = min(start + PIECE, len(letters) - 6)
            np.equal(letters[start:stop], letters[start + period : stop + period])


def _beside_peers(folder: Path, genome: Path, output: list[object]) -> None:
    """Time whole commands beside pytrf and E-MEM."""
    print_heading("Commands", "Work", "gapsql", "Its memory", "Against", "Its time", "Faster by")
    microsatellites = [*MICROSATELLITES, *output, genome]
    _against("Microsatellites of 350 Mb", microsatellites, "pytrf", [*PYTRF, *output, genome], rounds=3)
    ours = write_fasta(folder / "ours.fa", inputs.klebsiellas("Klebs_HS11286", "Klebs_Kp1084"), width=60)
    theirs = write_fasta(folder / "theirs.fa", inputs.klebsiellas("MGH78578", "NTUH-K2044"), width=60)
    shared = [*GAPSQL, "find", "shared_repeats", ours, "--against", theirs, "--both-strands", "--min-copy-length", 100]
    peer = ["env", "-C", folder, "e-mem", "-n", "-l", "100", "-b", "-t", "2", ours, theirs]
    _against("Copies between two Klebsiella strains and two", [*shared, *output], "e-mem -t 2", peer, rounds=5)


def _beside_numpy(chromosome: str) -> None:
    """Time a search for short periods beside the least that NumPy would have to do for it."""
    print_heading("Short periods, warm", "Work", "gapsql", "Against", "Its time", "Faster by")
    search = partial(gapsql.runs, chromosome, max_period=6, min_length=30, alphabet="dna", threads=1, max_text=0)
    letters = np.frombuffer(chromosome.encode(), np.uint8)
    seconds, passes = best_seconds(search, partial(_six_passes, letters), rounds=15)
    work = "`runs(max_period=6, min_length=30)` on chromosome X"
    print_row(work, duration(seconds), "six passes of NumPy", duration(passes), factor(passes / seconds))


def _by_input(folder: Path, genome: Path, records: list[str], output: list[object]) -> None:
    """Time one command on the same five records as one file, gzipped, and cut into a thousand files."""
    print_heading("Microsatellites of the same 350 Mb", "Input", "Time", "Busy cores", "Peak memory")
    gzipped = folder / "five.fa.gz"
    gzipped.write_bytes(gzip.compress(genome.read_bytes(), 1))
    pieces = folder / "genomes"
    pieces.mkdir()
    size = 350_000
    for number in range(1000):
        record, piece = divmod(number, 200)
        write_fasta(pieces / f"{number}.fa", [records[record][piece * size : (piece + 1) * size]], width=60)
    for name, path in {"One file": genome, "Gzipped": gzipped, "A thousand files": pieces}.items():
        _cores(name, [*MICROSATELLITES, *output, path])


def run(folder: Path) -> None:
    """Print the tables on whole commands. The genome is chromosome X five times, under other names for its bases."""
    chromosome = inputs.chromosome_x()
    orders = ("ACGT", "CGTA", "GTAC", "TACG", "AGCT")
    records = [chromosome.translate(str.maketrans("ACGT", order)) for order in orders]
    genome = write_fasta(folder / "five.fa", records, width=60)
    output = ["-o", folder / "rows.tsv"]
    _beside_peers(folder, genome, output)
    _beside_numpy(chromosome)
    _by_input(folder, genome, records, output)
