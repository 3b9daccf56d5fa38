"""`gapsql dedup` on the source of Linux, on web pages and on short records."""

import json
import random
import shutil
import subprocess
import sys
import tarfile
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pyarrow.json as pj
import pyarrow.parquet as pq

from . import pages
from .measure import GAPSQL, duration, factor, print_heading, print_row

SHARDS = 100
NEIGHBOURS = 20  # so many files in a row go to the same shard
MAX_LINE = 1 << 19  # pyarrow refuses the few huge files
PAGE_CHARACTERS = 3000
SHORT_RECORDS = 1_000_000
LOG_FORMATS = ("parquet", "csv", "jsonl")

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


def _least_cpu(works: dict[str, Callable[[], Cost]]) -> dict[str, Cost]:
    """Run some works three times in turn, and return for each the run with the least CPU time."""
    rounds = [[work() for work in works.values()] for _ in range(3)]
    least = (min(runs, key=lambda cost: cost.cpu_seconds) for runs in zip(*rounds, strict=True))
    return dict(zip(works, least, strict=True))


def _one_file(what: str, lines: Path) -> None:
    """Compare ways to deduplicate one file of JSON Lines, which holds `what`."""
    table = pj.read_json(lines, pj.ReadOptions(block_size=1 << 22))
    parquet = lines.with_suffix(".parquet")
    pq.write_table(table, parquet, row_group_size=500)
    costs = _least_cpu(
        {
            "The script": lambda: _cost(sys.executable, "-c", SCRIPT, lines, lines.with_name("copy.jsonl")),
            "`dedup`": lambda: _dedup([lines]),
            "`dedup --cut sentences`": lambda: _dedup([lines], "--cut", "sentences"),
            "`dedup --memory-limit 400MB`": lambda: _dedup([lines], "--memory-limit", "400MB"),
            "`dedup` on Parquet": lambda: _dedup([parquet]),
        }
    )
    title = f"One file of {lines.stat().st_size / 1e6:.0f} MB, with {len(table):,} {what}"
    print_heading(
        title, "Work", "CPU time", "Against the script", "Busy cores", "Peak memory", "Work files, against the text"
    )
    for name, (seconds, cpu, peak, work) in costs.items():
        ratio = factor(cpu / costs["The script"].cpu_seconds)
        disk = factor(work / table["text"].nbytes) if work else ""
        print_row(name, duration(cpu), ratio, f"{cpu / seconds:.1f}", f"{peak:,.0f} MiB", disk)


def _write_records(path: Path, records: Iterable[tuple[object, str]]) -> Path:
    """Write names and texts as JSON Lines, and return the path."""
    with path.open("w") as file:
        file.writelines(json.dumps({"id": str(name), "text": text}) + "\n" for name, text in records)
    return path


def _cost_of_the_log(lines: Path) -> None:
    """Compare the time of `dedup` with and without a log, in each way of cutting."""
    print_heading("A million short records, of which nine in ten are dropped", "`--cut`", "No log", *LOG_FORMATS)
    for cut in ("letters", "sentences", "records"):
        works = {"No log": partial(_dedup, [lines], "--cut", cut)}
        for format in LOG_FORMATS:
            works[format] = partial(_dedup, [lines], "--cut", cut, "--log", str(lines.with_name(f"log.{format}")))
        seconds = {name: min(work().seconds for _ in range(3)) for name, work in works.items()}
        ratios = (factor(seconds[format] / seconds["No log"]) for format in LOG_FORMATS)
        print_row(f"`{cut}`", duration(seconds["No log"]), *ratios)


def on_pages(folder: Path) -> None:
    """Print the tables on `gapsql dedup` for pages of about 3 KB, and for short records with a log."""
    pieces = list(pages.pieces(PAGE_CHARACTERS))
    _one_file("pages", _write_records(folder / "pages.jsonl", pieces))
    lines = sorted({line.strip() for _, text in pieces for line in text.split("\n") if 60 < len(line.strip()) < 200})
    rng = random.Random(1)
    texts = rng.choices(rng.sample(lines, SHORT_RECORDS // 10), k=SHORT_RECORDS)
    _cost_of_the_log(_write_records(folder / "short.jsonl", enumerate(texts)))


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
    records = (line for path in paths[::6] for line in path.read_bytes().splitlines(keepends=True))
    (folder / "one.jsonl").write_bytes(b"".join(line for line in records if len(line) < MAX_LINE))
    _one_file("files of source code", folder / "one.jsonl")
    print_heading("`dedup --memory-limit 400MB`", "Input", "Time", "Rate", "The command's peak memory", "Work files")
    _growth("A tenth", paths[::10])
    _growth("All", paths)
    for workers, noun in ((1, "worker"), (2, "workers")):
        with LocalCluster(n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
            _dedup(paths[:2], "--scheduler", cluster.scheduler_address)  # so that every worker has imported the engine
            name = f"A quarter, on {workers} Dask {noun}"
            _growth(name, paths[::4], "--scheduler", cluster.scheduler_address)
