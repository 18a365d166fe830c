"""Share out one pass among the workers of a cluster, in spans of time."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from .strips import Answer, Question, merge_answers


def scan_on_cluster(
    client: Any,
    submit: Callable[..., Any],
    questions: Sequence[Question],
    n_runs: int,
    fewest_runs: float,
    check: Callable[[], None],
) -> list[Answer]:
    """Give each idle thread a span of the runs, and merge the answers as they come.

    `submit` gives the future of the answers for a span. A span is a share of what is left,
    so a worker that joins later gets work too. It has `fewest_runs` or more, unless that
    would leave a thread without a span.
    """
    from distributed import wait

    worker_of: dict[Any, str] = {}  # for each future that is pending
    start, answers = 0, list[Answer]()
    while worker_of or start < n_runs:
        threads = Counter(client.nthreads())
        n_threads = max(threads.total(), 1)
        shortest = min(max(fewest_runs, n_runs / 16 / n_threads), n_runs / n_threads)
        for worker in (threads - Counter(worker_of.values())).elements():
            if start < n_runs:
                length = math.ceil(max((n_runs - start) / 2 / n_threads, shortest))
                # Left to itself, Dask would queue them all on the worker that has the job.
                span = slice(start, start + length)
                worker_of[submit(span, workers=worker, allow_other_workers=True)] = worker
                start += length
        with suppress(TimeoutError):
            wait(list(worker_of), timeout=1, return_when="FIRST_COMPLETED")
        check()
        if done := next((future for future in worker_of if future.done()), None):
            del worker_of[done]
            more = done.result()
            answers = (
                list(map(merge_answers, questions, answers, more)) if answers else more
            )
    return answers
