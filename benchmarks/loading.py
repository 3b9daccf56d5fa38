"""Time, memory and disk of `gapsql load` at the default bounds, and of the commands that read the result."""

from pathlib import Path

import gapsql

from . import inputs
from .measure import GAPSQL, duration, heading, process, row, times, write_fasta
from .vmatch import index


def _load(name: str, source: Path, indexing: float | None = None) -> Path:
    corpus = source.with_suffix(".duckdb")
    seconds, mebibytes, _ = process(*GAPSQL, "load", corpus, source)
    with gapsql.connect(corpus, read_only=True) as con:
        ((rows,),) = con.execute("SELECT sum(repeats) FROM corpus_stats").fetchall()
    time = duration(seconds) + (f", {times(indexing / seconds)} as fast as `mkvtree`" if indexing else "")
    row(name, f"{rows:,}", time, f"{mebibytes:,.0f} MiB", f"{corpus.stat().st_size / rows:.1f}")
    return corpus


def run(folder: Path) -> None:
    heading("Loading", "Input", "Rows", "Time", "Peak memory", "Bytes for each row")
    gapsql.load(folder / "warm.duckdb", write_fasta(folder / "warm.fa", [inputs.ecoli()]))
    chromosome = inputs.chromosome_x()
    fasta = write_fasta(folder / "x.fa", [chromosome])
    corpus = _load("Chromosome X, 70 Mb", fasta, index(fasta, rounds=1))
    # The chromosome under other names for its bases, so that the copies do not repeat each other.
    orders = ("ACGT", "CGTA", "GTAC", "TACG")
    letters = "".join(chromosome.translate(str.maketrans("ACGT", order)) for order in orders)
    reads = [letters[i : i + 150] for i in range(0, 150_000_000, 150)]
    for name, sequences in {
        "One document of 250 Mb": [letters[:250_000_000]],
        "One document of 150 Mb": [letters[:150_000_000]],
        "The same as 1,000,000 reads": reads,
        "A tenth of those reads": reads[::10],
        "80 genomes of 4.9 Mb": inputs.genomes(80),
        "A tenth of those genomes": inputs.genomes(8),
    }.items():
        _load(name, write_fasta(folder / "input.fa", sequences)).unlink()
    (files := folder / "files").mkdir()
    for i in range(20_000):
        (files / f"{i}.txt").write_text(inputs.bible()[200 * i : 200 * i + 1000])
    _load("20,000 files of 1,000 characters", files)

    heading("Reading the corpus of chromosome X", "Command", "Time", "Peak memory", "Output")
    for name, arguments in {
        "`stats`": ["stats", corpus, "-o", folder / "stats.csv"],
        "`document_stats`": ["query", corpus, "FROM document_stats", "-o", folder / "documents.csv"],
        "`period_histogram`": ["query", corpus, "FROM period_histogram", "-o", folder / "periods.csv"],
        "`report`": ["report", corpus, "-o", folder / "report.html"],
        "`export` of all runs as BED": ["export", corpus, "runs", "-o", folder / "runs.bed"],
    }.items():
        seconds, mebibytes, _ = process(*GAPSQL, *arguments)
        row(name, duration(seconds), f"{mebibytes:,.0f} MiB", f"{Path(arguments[-1]).stat().st_size / 1000:,.1f} kB")
