"""A collection of genomes on one and on two local Dask workers."""

from pathlib import Path

import gapsql

from . import inputs
from .measure import GAPSQL, duration, factor, print_heading, print_row, run_command, write_fasta

GENOMES = 30


def run(folder: Path) -> None:
    """Time `gapsql load` on one worker and on two, and then with a tenth of the genomes, to compare the memory."""
    from distributed import LocalCluster

    genomes = folder / "genomes"
    genomes.mkdir()
    files = [write_fasta(genomes / f"{i}.fa", [text]) for i, text in enumerate(inputs.genomes(GENOMES))]
    print_heading(
        "A cluster", "Genomes of 4.9 Mb", "Workers", "Time", "Against one worker", "Client's peak memory", "On disk"
    )
    one_worker_seconds = None
    for count, workers in ((GENOMES, 1), (GENOMES, 2), (GENOMES // 10, 2)):
        corpus = folder / f"corpus-{count}-{workers}"
        with LocalCluster(n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
            # So that every worker has imported the engine.
            gapsql.load(f"{corpus}-warm/", files[:4], scheduler=cluster.scheduler_address)
            seconds, mebibytes, _ = run_command(
                *GAPSQL, "load", f"{corpus}/", *files[:count], "--scheduler", cluster.scheduler_address
            )
        if workers == 1:
            one_worker_seconds = seconds
        size = sum(path.stat().st_size for path in corpus.rglob("*.parquet"))
        gain = factor(one_worker_seconds / seconds) if count == GENOMES else ""
        print_row(count, workers, duration(seconds), gain, f"{mebibytes:.0f} MiB", f"{size / 1e6:.0f} MB")
