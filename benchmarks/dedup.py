"""`gapsql dedup` on the source of Linux, as JSON Lines."""

import json
import shutil
import subprocess
import tarfile
import time
from contextlib import suppress
from pathlib import Path

from .measure import GAPSQL, duration, heading, row, times

SHARDS = 100


def _shards(folder: Path) -> list[Path]:
    """Twenty neighbouring files stay together, and each shard is a sample of the whole tree."""
    paths = [folder / f"{number:03}.jsonl" for number in range(SHARDS)]
    files = [path.open("w") for path in paths]
    with tarfile.open(next(Path("/usr/src").glob("linux-source-*.tar.xz")), "r|xz") as archive:
        members = (member for member in archive if member.isfile())
        for number, member in enumerate(members):
            with suppress(UnicodeDecodeError):
                record = {"id": member.name, "text": archive.extractfile(member).read().decode()}
                files[number // 20 % SHARDS].write(json.dumps(record) + "\n")
    for file in files:
        file.close()
    return paths


def _dedup(paths: list[Path], *options: str) -> tuple[float, float, float]:
    """Seconds, megabytes of input, and the peak of all its processes' memory together, in MiB."""
    import psutil

    output, started, peak = paths[0].parent / "out", time.perf_counter(), 0
    command = [*GAPSQL, "dedup", *paths, "-o", output, "--memory-limit", "1GB", *options]
    with psutil.Popen(command, stderr=subprocess.PIPE) as running:
        while running.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(one.memory_info().rss for one in [running, *running.children(recursive=True)]))
            time.sleep(0.1)
        if running.returncode:
            raise SystemExit(running.stderr.read())
    seconds = time.perf_counter() - started
    shutil.rmtree(output)
    return seconds, sum(path.stat().st_size for path in paths) / 1e6, peak / 2**20


def run(folder: Path) -> None:
    from distributed import LocalCluster

    paths = _shards(folder)
    heading("`gapsql dedup --memory-limit 1GB`", "Input", "Time", "Rate", "Peak memory", "Ratio")
    _dedup(paths[:1])
    tenth = _dedup(paths[::10])
    for name, (seconds, size, peak) in {"A tenth": tenth, "All": _dedup(paths)}.items():
        ratio = f"{times(seconds / size / (tenth[0] / tenth[1]))} the time for each letter" * (name == "All")
        row(f"{name}, {size:,.0f} MB", duration(seconds), f"{size / seconds:.0f} MB/s", f"{peak:,.0f} MiB", ratio)
    alone = 0.0
    for workers in (1, 2):
        with LocalCluster(n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
            _dedup(paths[:2], "--scheduler", cluster.scheduler_address)  # so that every worker has imported the engine
            seconds, size, peak = _dedup(paths[::4], "--scheduler", cluster.scheduler_address)
        gain, alone = f"{times(alone / seconds)} as fast" * bool(alone), seconds
        name = f"A quarter, on {workers} Dask worker{'s' * (workers > 1)}"
        row(name, duration(seconds), f"{size / seconds:.0f} MB/s", f"{peak:,.0f} MiB in the client", gain)
