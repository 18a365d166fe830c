"""Run GIL-free work on threads, and take the results in a fixed order."""

from collections import deque
from collections.abc import Callable, Generator, Sequence
from typing import TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")


def ordered_map(
    work: Callable[[Task], Result], tasks: Sequence[Task], n_threads: int
) -> Generator[Result, None, None]:
    """Yield ``work(task)`` for each task, in order.

    Tasks are short and only a few run ahead of the caller, so memory stays flat and
    Ctrl-C takes effect at once. The threads last for one call: a kept pool would hang
    in a forked child.
    """
    n_threads = min(n_threads, len(tasks))
    if n_threads <= 1:
        yield from map(work, tasks)
        return

    from concurrent.futures import Future, ThreadPoolExecutor  # slow to import

    pool = ThreadPoolExecutor(n_threads, thread_name_prefix="windfast")
    pending: deque[Future[Result]] = deque()
    try:
        for task in tasks:
            pending.append(pool.submit(work, task))
            if len(pending) > 3 * n_threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
