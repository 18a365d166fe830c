"""How many threads to use, and how to run work on them with results in a fixed order."""

import operator
import os
import threading
from collections.abc import Callable, Generator, Sequence
from functools import cache
from typing import Generic, TypeVar

from .arguments import whole_number

Task = TypeVar("Task")
Result = TypeVar("Result")


def thread_count(n_threads: int | None = None) -> int:
    """Settle the thread count: the argument, the environment, then the CPUs allowed."""
    if n_threads is not None:
        return whole_number("n_threads", n_threads, least=1)
    own = os.environ.get("WINDFAST_NUM_THREADS", "").strip()
    if own:
        if not own.isdecimal() or int(own) < 1:
            raise ValueError(f"WINDFAST_NUM_THREADS must be 1 or more, not {own!r}")
        return int(own)
    # joblib and Dask set this in their workers. It may list a count for each nesting.
    shared = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    if shared.isdecimal() and int(shared) > 0:
        return int(shared)
    affinity: Callable[[int], set[int]] | None = getattr(os, "sched_getaffinity", None)
    cpus = len(affinity(0)) if affinity else os.cpu_count() or 1
    return min(cpus, _cpu_quota() or cpus)


@cache
def _cpu_quota() -> int | None:
    """Return the CPUs' worth of time that a Linux container may use, if it is limited."""
    for files in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        try:
            words = []
            for name in files:
                with open(f"/sys/fs/cgroup/{name}", encoding="ascii") as file:
                    words += file.read().split()
            quota, period = map(int, words)
        except (OSError, ValueError):  # absent, or "max"
            continue
        if quota > 0 and period > 0:
            return -(-quota // period)
    return None


def ordered_map(
    work: Callable[[Task], Result],
    tasks: Sequence[Task],
    n_threads: int,
    window: int | None = None,
) -> Generator[Result, None, None]:
    """Yield ``work(task)`` for each task, in order.

    The calling thread is one of the workers: with `concurrent.futures` it would be an
    extra one, woken for every result. Tasks are short and only a few run ahead of the
    caller, so memory stays flat and Ctrl-C takes effect at once. The threads last for
    one call, because a kept pool would hang in a forked child.
    """
    n_threads = min(n_threads, len(tasks))
    if n_threads <= 1:
        yield from map(work, tasks)
        return
    queue = _Queue(work, tasks, window or 4 * n_threads)
    helpers = []
    try:
        for _ in range(n_threads - 1):
            helper = threading.Thread(target=queue.help, name="windfast")
            helper.start()
            helpers.append(helper)
        for _ in tasks:
            yield queue.take()
    finally:
        queue.close()
        for helper in helpers:
            helper.join()


def run_all(calls: Sequence[Callable[[], Result]], n_threads: int) -> list[Result]:
    """Return the result of each call. No thread waits for a long one that came earlier."""
    return list(ordered_map(operator.call, calls, n_threads, len(calls)))


def give(value: Result) -> Result:
    """Return a value. Bound by `functools.partial`, it hides that from Dask's graph."""
    return value


def in_runs(
    work: Callable[[slice], Result], length: int, n_threads: int | None, step: int = 1 << 19
) -> list[tuple[slice, Result]]:
    """Share out the rows of a long array. Return each run of them, with its result."""
    runs = [slice(start, start + step) for start in range(0, max(length, 1), step)]
    count = thread_count(n_threads) if runs[1:] else 1
    return list(zip(runs, ordered_map(work, runs, count), strict=True))


class _Queue(Generic[Task, Result]):
    """Tasks that any thread may claim, with at most `window` results waiting."""

    def __init__(
        self, work: Callable[[Task], Result], tasks: Sequence[Task], window: int
    ) -> None:
        self._work, self._tasks, self._window = work, tasks, window
        self._changed = threading.Condition()
        self._results: dict[int, Result] = {}
        self._error: Exception | None = None
        self._claimed = self._taken = 0

    def help(self) -> None:
        """Run tasks until none is left."""
        try:
            while self._run_one(lambda: self._claimed == len(self._tasks)):
                pass
        except Exception as error:  # raised again in the caller, by `take`
            with self._changed:
                self._error = error
                self._changed.notify_all()

    def take(self) -> Result:
        """Return the next result, and run tasks while it is not ready."""
        while self._run_one(lambda: self._taken in self._results or bool(self._error)):
            pass
        with self._changed:
            if self._error:
                raise self._error
            self._taken += 1
            self._changed.notify_all()
            return self._results.pop(self._taken - 1)

    def close(self) -> None:
        """Let no further task start."""
        with self._changed:
            self._claimed = len(self._tasks)
            self._changed.notify_all()

    def _run_one(self, is_done: Callable[[], bool]) -> bool:
        """Wait for a task and run it, or return False as soon as `is_done`."""
        with self._changed:
            while not is_done():
                if self._claimed < min(len(self._tasks), self._taken + self._window):
                    break
                self._changed.wait(0.1)  # Windows cannot interrupt an endless wait
            else:
                return False
            index = self._claimed
            self._claimed += 1
        result = self._work(self._tasks[index])
        with self._changed:
            self._results[index] = result
            self._changed.notify_all()
        return True
