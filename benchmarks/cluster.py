"""A collection of genomes on one and on two local Dask workers."""

from pathlib import Path

import gapsql

from . import inputs
from .measure import GAPSQL, duration, heading, process, row, times, write_fasta

GENOMES = 30


def run(folder: Path) -> None:
    from distributed import LocalCluster

    (genomes := folder / "genomes").mkdir()
    files = [write_fasta(genomes / f"{i}.fa", [text]) for i, text in enumerate(inputs.genomes(GENOMES))]
    heading(
        "A cluster", "Genomes of 4.9 Mb", "Workers", "Time", "Against one worker", "Client's peak memory", "On disk"
    )
    alone = 0.0
    for count, workers in ((GENOMES, 1), (GENOMES, 2), (GENOMES // 10, 2)):
        corpus = folder / f"corpus-{count}-{workers}"
        with LocalCluster(n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
            # So that every worker has imported the engine.
            gapsql.load(f"{corpus}-warm/", files[:4], scheduler=cluster.scheduler_address)
            seconds, mebibytes, _ = process(
                *GAPSQL, "load", f"{corpus}/", *files[:count], "--scheduler", cluster.scheduler_address
            )
        alone = alone or seconds
        size = sum(path.stat().st_size for path in corpus.rglob("*.parquet"))
        gain = times(alone / seconds) if count == GENOMES else ""
        row(count, workers, duration(seconds), gain, f"{mebibytes:.0f} MiB", f"{size / 1e6:.0f} MB")
