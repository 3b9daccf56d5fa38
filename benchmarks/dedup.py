"""`gapsql dedup` on the source of Linux, as JSON Lines."""

import json
import shutil
import subprocess
import sys
import tarfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import pyarrow.json as pj
import pyarrow.parquet as pq

from .measure import GAPSQL, duration, factor, print_heading, print_row

SHARDS = 100
NEIGHBOURS = 20  # so many files in a row go to the same shard
MAX_LINE = 1 << 19  # pyarrow refuses the few huge files

# What a user would write instead. It finds the spans, and writes the records without cutting them.
SCRIPT = """
import sys, duckdb, gapsql, pyarrow.json as pj
records = pj.read_json(sys.argv[1], pj.ReadOptions(block_size=1 << 22))
gapsql.duplicate_spans(records["text"])
duckdb.execute("COPY records TO ?", [sys.argv[2]])
"""


def _shards(folder: Path) -> list[Path]:
    """Write the source of Linux as shards. Neighbouring files stay together, and each shard samples the whole tree."""
    paths = [folder / f"{number:03}.jsonl" for number in range(SHARDS)]
    files = [path.open("w") for path in paths]
    with tarfile.open(next(Path("/usr/src").glob("linux-source-*.tar.xz")), "r|xz") as archive:
        members = (member for member in archive if member.isfile())
        for number, member in enumerate(members):
            with suppress(UnicodeDecodeError):
                record = {"id": member.name, "text": archive.extractfile(member).read().decode()}
                files[number // NEIGHBOURS % SHARDS].write(json.dumps(record) + "\n")
    for file in files:
        file.close()
    return paths


class Cost(NamedTuple):
    """What one run of a command takes."""

    seconds: float
    cpu_seconds: float
    mebibytes: float
    work_bytes: int  # the most that the work folder held


def _cost(*command: object, watched: Path | None = None) -> Cost:
    """Run a command under GNU time, and meanwhile watch the size of the folder `watched`."""
    started = time.perf_counter()
    work_bytes = 0
    with subprocess.Popen(["time", "-f", "%U %S %M", *map(str, command)], stderr=subprocess.PIPE, text=True) as running:
        while running.poll() is None:
            if watched:
                with suppress(OSError):  # files come and go
                    work_bytes = max(work_bytes, sum(path.stat().st_size for path in watched.rglob("*")))
            time.sleep(0.1)
        messages = running.stderr.read()
    if running.returncode:
        raise SystemExit(messages)
    user, system, kilobytes = map(float, messages.split()[-3:])
    return Cost(time.perf_counter() - started, user + system, kilobytes / 1024, work_bytes)


def _dedup(paths: list[Path], *options: str) -> Cost:
    """Run `gapsql dedup` on some files, and remove its output."""
    output = paths[0].parent / "out"
    cost = _cost(*GAPSQL, "dedup", *paths, "-o", output, *options, watched=output / ".gapsql-dedup")
    shutil.rmtree(output)
    return cost


def _one_file(folder: Path, shards: list[Path]) -> None:
    """Compare ways to deduplicate one file. Each row is the run with the least CPU time of three."""
    records = (line for path in shards for line in path.read_bytes().splitlines(keepends=True))
    lines = folder / "one.jsonl"
    lines.write_bytes(b"".join(line for line in records if len(line) < MAX_LINE))
    table = pj.read_json(lines, pj.ReadOptions(block_size=1 << 22))
    parquet = folder / "one.parquet"
    pq.write_table(table, parquet, row_group_size=500)
    works = {
        "The script": lambda: _cost(sys.executable, "-c", SCRIPT, lines, folder / "copy.jsonl"),
        "`dedup`": lambda: _dedup([lines]),
        "`dedup --cut sentences`": lambda: _dedup([lines], "--cut", "sentences"),
        "`dedup --memory-limit 400MB`": lambda: _dedup([lines], "--memory-limit", "400MB"),
        "`dedup` on Parquet": lambda: _dedup([parquet]),
    }
    rounds = [[work() for work in works.values()] for _ in range(3)]
    costs = [min(runs, key=lambda cost: cost.cpu_seconds) for runs in zip(*rounds, strict=True)]
    title = f"One file of {lines.stat().st_size / 1e6:.0f} MB"
    print_heading(
        title, "Work", "CPU time", "Against the script", "Busy cores", "Peak memory", "Work files, against the text"
    )
    for name, (seconds, cpu, peak, work) in zip(works, costs, strict=True):
        disk = factor(work / table["text"].nbytes) if work else ""
        print_row(
            name, duration(cpu), factor(cpu / costs[0].cpu_seconds), f"{cpu / seconds:.1f}", f"{peak:,.0f} MiB", disk
        )


def _growth(name: str, paths: list[Path], *options: str) -> None:
    """Print a row with the cost of `gapsql dedup` on some shards, under a memory limit."""
    cost = _dedup(paths, "--memory-limit", "400MB", *options)
    size = sum(path.stat().st_size for path in paths)
    rate = f"{size / 1e6 / cost.seconds:.0f} MB/s"
    disk = factor(cost.work_bytes / size)
    print_row(f"{name}, {size / 1e6:,.0f} MB", duration(cost.seconds), rate, f"{cost.mebibytes:,.0f} MiB", disk)


def run(folder: Path) -> None:
    """Print the tables on `gapsql dedup`: for one file, and for more and more shards and workers."""
    from distributed import LocalCluster

    paths = _shards(folder)
    _one_file(folder, paths[::6])
    print_heading("`dedup --memory-limit 400MB`", "Input", "Time", "Rate", "The command's peak memory", "Work files")
    _growth("A tenth", paths[::10])
    _growth("All", paths)
    for workers, noun in ((1, "worker"), (2, "workers")):
        with LocalCluster(n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
            _dedup(paths[:2], "--scheduler", cluster.scheduler_address)  # so that every worker has imported the engine
            name = f"A quarter, on {workers} Dask {noun}"
            _growth(name, paths[::4], "--scheduler", cluster.scheduler_address)
