"""Run tasks in the calling thread, on a pool of threads, or on a Dask cluster.

The three runners have one interface. `run` calls a task once for each tuple of arguments, `slots` is how many calls
can run at a time, and `threads` is how many threads each call may use.
"""

import pickle
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from itertools import islice
from typing import Any, TypeVar

from gapsql import __version__
from gapsql.errors import ArgumentError, GapsqlError

Item = TypeVar("Item")
Result = TypeVar("Result")
Arguments = tuple[Any, ...]
Answer = tuple[str | None, bytes]  # from a worker: why it cannot run gapsql's tasks, or else the pickled result

FILE_OVERHEAD = 4096  # bytes counted for each file, so that a task of tiny ones is bounded too
CONNECT_SECONDS = 5
FIRST_WORKER_SECONDS = 15  # how long a scheduler may have no worker at the start
LOST_WORKERS_SECONDS = 600  # how long a load waits once all its workers are gone
IN_FLIGHT_PER_SLOT = 4  # keeps workers busy while the client's memory stays flat
RESULT_POLL_SECONDS = 2  # after so long without a result, the client looks whether there still are workers
WORKER_POLL_SECONDS = 0.2


class InThisThread:
    """Runs tasks in the calling thread, one after another."""

    slots = 1

    def __init__(self, threads: int) -> None:
        self.threads = threads

    def run(self, task: Callable[..., Result], calls: Iterable[Arguments]) -> Iterator[tuple[int, Result]]:
        """Yield each call's number, from 0, with its result. A call runs only when its result is asked for."""
        return enumerate(task(*arguments) for arguments in calls)

    def close(self) -> None:
        pass


class ThreadPool:
    """Runs tasks on a pool of threads in this process."""

    threads = 1  # for each task

    def __init__(self, slots: int) -> None:
        self.slots = slots
        self.pool = ThreadPoolExecutor(slots, "gapsql")

    def run(self, task: Callable[..., Result], calls: Iterable[Arguments]) -> Iterator[tuple[int, Result]]:
        """Yield each call's number, from 0, with its result, in the order in which the calls end."""
        pending = {self.pool.submit(task, *arguments): number for number, arguments in enumerate(calls)}
        for future in as_completed(pending):
            yield pending.pop(future), future.result()

    def close(self) -> None:
        """Cancel the calls that have not begun, and do not wait for the others."""
        self.pool.shutdown(wait=False, cancel_futures=True)


class Cluster:
    """Runs tasks on the workers of a Dask scheduler."""

    def __init__(self, address: str, threads: int) -> None:
        """Connect to a scheduler. Refuse one that has no worker, or a worker without this version of gapsql."""
        try:
            import distributed
        except ImportError:
            raise ArgumentError("$scheduler needs Dask. In gapsql's folder, run: pip install '.[cluster]'") from None
        self.threads = threads
        try:
            self.client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise GapsqlError(
                f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`."
            ) from None
        try:
            self._await_worker(FIRST_WORKER_SECONDS)
            self._ask_every_worker(None)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self.client.close(timeout=CONNECT_SECONDS)

    @property
    def slots(self) -> int:
        return max(sum(self.client.nthreads().values()), 1)

    def run(self, task: Callable[..., Result], calls: Iterable[Arguments]) -> Iterator[tuple[int, Result]]:
        """Yield each call's number, from 0, with its result, in the order in which the calls end."""
        return self._run(task, calls, in_order=False)

    def run_in_order(self, task: Callable[..., Result], calls: Iterable[Arguments]) -> Iterator[Result]:
        """Yield each call's result, in the order of the calls."""
        return (result for _, result in self._run(task, calls, in_order=True))

    def _run(
        self, task: Callable[..., Result], calls: Iterable[Arguments], in_order: bool
    ) -> Iterator[tuple[int, Result]]:
        unsent = enumerate(calls)
        stub = _worker_stub()
        pending: dict[Any, int] = {}  # from Dask's future to the call's number
        try:
            while True:
                room = max(IN_FLIGHT_PER_SLOT * self.slots - len(pending), 0)
                for number, arguments in islice(unsent, room):
                    future = self.client.submit(stub, __version__, pickle.dumps((task, arguments)), pure=False)
                    pending[future] = number
                if not pending:
                    return
                awaited = list(pending)[:1] if in_order else list(pending)
                self._await_any(awaited)
                for future in [future for future in awaited if future.done()]:
                    yield pending.pop(future), _result_of(future.result(), "A worker")
        except GapsqlError:
            raise
        except Exception as error:  # Dask raises many types for a lost scheduler, or a task that kills its workers
            raise GapsqlError(
                f"The cluster failed ({type(error).__name__}: {error}). The same command finishes the job."
            ) from error

    def run_on_every_worker(self, task: Callable[..., Result], *arguments: Any) -> list[Result]:
        """Run a short task once on each worker that is connected now, and return the results."""
        return self._ask_every_worker(pickle.dumps((task, arguments)))

    def _ask_every_worker(self, call: bytes | None) -> list[Any]:
        """Return each worker's result of a pickled call. Without a call, only check each worker's gapsql."""
        answers = self.client.run(_worker_stub(), __version__, call, on_error="ignore")
        return [_result_of(answer, f"The worker {address}") for address, answer in answers.items()]

    def _await_any(self, futures: list[Any]) -> None:
        """Wait a little for one of the futures to end. If none does, make sure that there still is a worker."""
        from distributed import wait

        try:
            with self.client.as_current():
                wait(futures, timeout=RESULT_POLL_SECONDS, return_when="FIRST_COMPLETED")
        except TimeoutError:
            self._await_worker(LOST_WORKERS_SECONDS)

    def _await_worker(self, seconds: int) -> None:
        """Wait until the scheduler has a worker, and give up with an error after so many seconds."""
        deadline = time.monotonic() + seconds
        while not self.client.nthreads():
            if time.monotonic() > deadline:
                raise GapsqlError(
                    f"The scheduler has had no worker for {seconds} s. Start one with `dask worker ADDRESS`."
                )
            time.sleep(WORKER_POLL_SECONDS)


def _worker_stub() -> Callable[[str, bytes | None], Answer]:
    """Return the function that a worker runs. It checks the worker's version of gapsql, and then makes a pickled call.

    Dask sends a nested function as code, and not by name. So neither the scheduler nor the check needs gapsql.
    """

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


def _result_of(answer: Answer, worker: str) -> Any:
    """Return the result in a worker's answer, or raise its problem. `worker` is the subject of that message."""
    problem, result = answer
    if problem:
        raise GapsqlError(f"{worker} {problem}")
    return pickle.loads(result)


Runner = InThisThread | ThreadPool | Cluster


def grouped(items: Iterable[Item], size_of: Callable[[Item], int], limit: int) -> Iterator[list[Item]]:
    """Yield consecutive files in groups of up to `limit` bytes, for one task each. A larger file is a group alone."""
    group: list[Item] = []
    size = 0
    for item in items:
        if group and size + size_of(item) > limit:
            yield group
            group = []
            size = 0
        group.append(item)
        size += size_of(item) + FILE_OVERHEAD
    if group:
        yield group
