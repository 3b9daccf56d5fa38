"""Time, memory and disk of `gapsql load` at the default bounds, and of the commands that read the result."""

from pathlib import Path

import gapsql

from . import inputs
from .measure import GAPSQL, duration, factor, print_heading, print_row, run_command, write_fasta
from .vmatch import index


def _load(name: str, source: Path, indexing: float | None = None) -> Path:
    """Load a file or folder into a new corpus, print a row, and return the corpus.

    `indexing` is the seconds that Vmatch's `mkvtree` takes for the same input, if that was measured.
    """
    corpus = source.with_suffix(".duckdb")
    seconds, mebibytes, _ = run_command(*GAPSQL, "load", corpus, source)
    with gapsql.connect(corpus, read_only=True) as con:
        ((rows,),) = con.execute("SELECT sum(repeats) FROM corpus_stats").fetchall()
    time = duration(seconds)
    if indexing:
        time += f", {factor(indexing / seconds)} as fast as `mkvtree`"
    print_row(name, f"{rows:,}", time, f"{mebibytes:,.0f} MiB", f"{corpus.stat().st_size / rows:.1f}")
    return corpus


def run(folder: Path) -> None:
    """Print the tables on loading inputs of several shapes, and on reading a corpus."""
    print_heading("Loading", "Input", "Rows", "Time", "Peak memory", "Bytes for each row")
    gapsql.load(folder / "warm.duckdb", write_fasta(folder / "warm.fa", [inputs.ecoli()]))
    chromosome = inputs.chromosome_x()
    fasta = write_fasta(folder / "x.fa", [chromosome])
    corpus = _load("Chromosome X, 70 Mb", fasta, index(fasta, rounds=1))
    # The chromosome under other names for its bases, so that the copies do not repeat each other.
    orders = ("ACGT", "CGTA", "GTAC", "TACG")
    letters = "".join(chromosome.translate(str.maketrans("ACGT", order)) for order in orders)
    reads = [letters[i : i + 150] for i in range(0, 150_000_000, 150)]
    collections = {
        "One document of 250 Mb": [letters[:250_000_000]],
        "One document of 150 Mb": [letters[:150_000_000]],
        "The same as 1,000,000 reads": reads,
        "A tenth of those reads": reads[::10],
        "80 genomes of 4.9 Mb": inputs.genomes(80),
        "A tenth of those genomes": inputs.genomes(8),
    }
    for name, sequences in collections.items():
        _load(name, write_fasta(folder / "input.fa", sequences)).unlink()
    files = folder / "files"
    files.mkdir()
    for i in range(20_000):
        (files / f"{i}.txt").write_text(inputs.bible()[200 * i : 200 * i + 1000])
    _load("20,000 files of 1,000 characters", files)
    _read_corpus(folder, corpus)


def _read_corpus(folder: Path, corpus: Path) -> None:
    """Time the commands that read a corpus. The last argument of each is the file that it writes."""
    print_heading("Reading the corpus of chromosome X", "Command", "Time", "Peak memory", "Output")
    commands = {
        "`stats`": ["stats", corpus, "-o", folder / "stats.csv"],
        "`document_stats`": ["query", corpus, "FROM document_stats", "-o", folder / "documents.csv"],
        "`period_histogram`": ["query", corpus, "FROM period_histogram", "-o", folder / "periods.csv"],
        "`report`": ["report", corpus, "-o", folder / "report.html"],
        "`export` of all runs as BED": ["export", corpus, "runs", "-o", folder / "runs.bed"],
    }
    for name, arguments in commands.items():
        seconds, mebibytes, _ = run_command(*GAPSQL, *arguments)
        kilobytes = arguments[-1].stat().st_size / 1000
        print_row(name, duration(seconds), f"{mebibytes:,.0f} MiB", f"{kilobytes:,.1f} kB")
