"""Where tasks run: in this thread, in others, or on a Dask cluster."""

import pickle
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from itertools import islice
from typing import Any, TypeVar

from gapsql import __version__
from gapsql.errors import GapsqlError

Item = TypeVar("Item")
Result = TypeVar("Result")
Arguments = tuple[Any, ...]

FILE_OVERHEAD = 4096  # bytes counted for each file, so that a task of tiny ones is bounded too
CONNECT_SECONDS = 5
FIRST_WORKER_SECONDS = 15
LOST_WORKERS_SECONDS = 600  # how long a load waits once all its workers are gone
IN_FLIGHT_PER_SLOT = 4  # keeps workers busy while the client's memory stays flat


class Here:
    slots = 1

    def __init__(self, threads: int) -> None:
        self.threads = threads

    def run(self, task: Callable[..., Result], calls: Iterable[Arguments]) -> Iterator[tuple[int, Result]]:
        """Each call's number and result, in any order."""
        return enumerate(task(*arguments) for arguments in calls)

    def close(self) -> None:
        pass


class Threads:
    threads = 1  # for each task

    def __init__(self, slots: int) -> None:
        self.slots, self.pool = slots, ThreadPoolExecutor(slots, "gapsql")

    def run(self, task: Callable[..., Result], calls: Iterable[Arguments]) -> Iterator[tuple[int, Result]]:
        pending = {self.pool.submit(task, *arguments): number for number, arguments in enumerate(calls)}
        for future in as_completed(pending):
            yield pending.pop(future), future.result()

    def close(self) -> None:
        self.pool.shutdown(wait=False, cancel_futures=True)


class Cluster:
    def __init__(self, address: str, threads: int) -> None:
        try:
            import distributed
        except ImportError:
            raise GapsqlError("--scheduler needs Dask. In gapsql's folder, run: pip install '.[cluster]'") from None
        self.threads = threads
        try:
            self.client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise GapsqlError(
                f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`."
            ) from None
        try:
            self._await_worker(FIRST_WORKER_SECONDS)
            for worker, answer in self.client.run(_call_stub(), __version__, None, on_error="ignore").items():
                _unpack(answer, worker)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self.client.close(timeout=CONNECT_SECONDS)

    @property
    def slots(self) -> int:
        return max(sum(self.client.nthreads().values()), 1)

    def run(self, task: Callable[..., Result], calls: Iterable[Arguments]) -> Iterator[tuple[int, Result]]:
        from distributed import wait

        numbered, stub = enumerate(calls), _call_stub()
        pending: dict[Any, int] = {}
        try:
            while True:
                for number, arguments in islice(numbered, max(IN_FLIGHT_PER_SLOT * self.slots - len(pending), 0)):
                    pending[self.client.submit(stub, __version__, pickle.dumps((task, arguments)), pure=False)] = number
                if not pending:
                    return
                try:
                    with self.client.as_current():
                        wait(list(pending), timeout=2, return_when="FIRST_COMPLETED")
                except TimeoutError:
                    self._await_worker(LOST_WORKERS_SECONDS)
                for future in [future for future in pending if future.done()]:
                    yield pending.pop(future), _unpack(future.result(), "A worker")
        except GapsqlError:
            raise
        except Exception as error:  # Dask raises many types for a lost scheduler, or a task that kills its workers
            raise GapsqlError(
                f"The cluster failed ({type(error).__name__}: {error}). The same command finishes the job."
            ) from error

    def run_on_every_worker(self, task: Callable[..., Result], *arguments: Any) -> list[Result]:
        """Run a short task once on each worker that is connected now, and return the results."""
        answers = self.client.run(_call_stub(), __version__, pickle.dumps((task, arguments)), on_error="ignore")
        return [_unpack(answer, worker) for worker, answer in answers.items()]

    def _await_worker(self, seconds: int) -> None:
        deadline = time.monotonic() + seconds
        while not self.client.nthreads():
            if time.monotonic() > deadline:
                raise GapsqlError(
                    f"The scheduler has had no worker for {seconds} s. Start one with `dask worker ADDRESS`."
                )
            time.sleep(0.2)


def _call_stub() -> Callable[[str, bytes | None], tuple[str | None, bytes]]:
    """A nested function travels as code, so neither the scheduler nor this check needs gapsql."""

    def gapsql_task(version: str, call: bytes | None) -> tuple[str | None, bytes]:
        import importlib
        import pickle

        try:
            theirs = getattr(importlib.import_module("gapsql"), "__version__", "unknown")
        except ImportError:
            return f"has no gapsql. Install gapsql {version} on every worker.", b""
        if theirs != version:
            return f"has gapsql version {theirs}, and this is version {version}. Install the same everywhere.", b""
        if call is None:
            return None, pickle.dumps(None)
        task, arguments = pickle.loads(call)
        return None, pickle.dumps(task(*arguments))

    return gapsql_task


def _unpack(answer: tuple[str | None, bytes], worker: str) -> Any:
    problem, result = answer
    if problem:
        raise GapsqlError(f"{worker if worker.startswith('A ') else 'The worker ' + worker} {problem}")
    return pickle.loads(result)


Runner = Here | Threads | Cluster


def grouped(items: Iterable[Item], size_of: Callable[[Item], int], limit: int) -> Iterator[list[Item]]:
    """Consecutive files, in groups of up to `limit` bytes for one task each. A larger file is a group alone."""
    group: list[Item] = []
    size = 0
    for item in items:
        if group and size + size_of(item) > limit:
            yield group
            group, size = [], 0
        group.append(item)
        size += size_of(item) + FILE_OVERHEAD
    if group:
        yield group
