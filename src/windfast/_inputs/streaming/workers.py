"""The threads of this process or the workers of a cluster, and how tasks share them."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import dask
from dask.callbacks import Callback

from ..._base.threads import thread_count

#: The name under which workers tell a client of their progress.
TOPIC = "windfast-progress"


class Workers(NamedTuple):
    """What a plan needs to know of where it will run."""

    n_threads: int  #: that one task may use
    n_tasks_in_a_process: int = 1  #: that hold memory at once, whatever they need
    memory_limit: float | None = None  #: of a worker of a cluster, in bytes


def find_workers() -> Workers:
    """Describe the cluster in use, or else this process."""
    client = _find_client()
    if client is None:
        return Workers(count_local_threads())
    found = client.scheduler_info()["workers"].values()
    limits = [worker["memory_limit"] for worker in found if worker["memory_limit"]]
    threads = max((worker["nthreads"] for worker in found), default=1)
    # One more task waits in the same process, and adds up what the others give.
    return Workers(1, threads + 1, min(limits, default=None))


def _find_client() -> Any:
    distributed = sys.modules.get("distributed")
    if distributed is None:
        return None
    scheduler = dask.config.get("scheduler", None)
    if scheduler not in (None, "dask.distributed", "distributed"):
        return getattr(scheduler, "client", None)
    with suppress(ValueError):  # there is none
        return distributed.default_client()
    return None


def find_worker() -> Any:
    """Return the worker of a cluster that runs this task, or None."""
    if distributed := sys.modules.get("distributed"):
        with suppress(ValueError):  # this is no task of a worker
            return distributed.get_worker()
    return None


def count_local_threads() -> int:
    """Return how many threads Dask's settings give a computation in this process."""
    if dask.config.get("scheduler", None) in ("sync", "synchronous", "single-threaded"):
        return 1
    return int(dask.config.get("num_workers", None) or thread_count())


class Stopped(Exception):
    """Ends a task whose result nobody waits for any more."""


@dataclass(eq=False)
class Turn:
    """A task that is running in this process."""

    job: str
    n_bytes: float
    stop: threading.Event = field(default_factory=threading.Event)

    def check(self) -> None:
        """Raise if the computation was interrupted, or another of its tasks has failed."""
        if self.stop.is_set():
            raise Stopped


_TURNS: list[Turn] = []  #: those that are running
_WAITING: list[Turn] = []
_CHANGED = threading.Condition()
_THIS_THREAD = threading.local()


@contextmanager
def take_turn(job: str, n_bytes: float, free_bytes: float) -> Iterator[Turn]:
    """Wait until the tasks that are running leave room for one more.

    Dask starts a task on each of its threads, whatever they hold.
    """
    # A task within a task would wait for its own caller.
    turn = Turn(job, 0 if getattr(_THIS_THREAD, "is_reading", False) else n_bytes)
    with _CHANGED:
        _WAITING.append(turn)
        try:
            while turn.n_bytes and 0 < _bytes_held() > free_bytes - turn.n_bytes:
                _CHANGED.wait(0.1)
                turn.check()
        finally:
            _WAITING.remove(turn)
        _TURNS.append(turn)
    try:
        yield turn
    except Stopped:
        turn.stop.wait(0.2)  # so that the error which stopped it is the one that is raised
        raise
    except Exception:
        _stop_turns(job)
        raise
    finally:
        with _CHANGED:
            _TURNS.remove(turn)
            _CHANGED.notify_all()


def _bytes_held() -> float:
    return sum(turn.n_bytes for turn in _TURNS)


def count_running_tasks() -> int:
    """Return how many tasks now share the threads of this process."""
    return max(sum(turn.n_bytes > 0 for turn in list(_TURNS)), 1)


@contextmanager
def reading() -> Iterator[None]:
    """Mark that this thread computes an input, which may be the result of another job."""
    before, _THIS_THREAD.is_reading = getattr(_THIS_THREAD, "is_reading", False), True
    try:
        yield
    finally:
        _THIS_THREAD.is_reading = before


def _stop_turns(job: str | None) -> None:
    with _CHANGED:
        for turn in (*_TURNS, *_WAITING):
            if job in (None, turn.job):
                turn.stop.set()


def _stop_if_interrupted(_graph: object, _state: object, has_failed: bool) -> None:
    """Dask leaves its threads running after Ctrl-C, and one of our tasks may take hours."""
    if has_failed and not isinstance(sys.exception(), Exception):
        _stop_turns(None)


def watch_for_interrupts() -> None:
    """Call this for each job, since Dask loses its callbacks if two threads compute."""
    Callback(finish=_stop_if_interrupted).register()


class Advance(NamedTuple):
    """A step in the progress of a job, counted in passes of one task."""

    job: str
    planned: int
    done: float = 0.0
    added: int = 0  #: passes that were not planned


#: Each is called with every `Plan` that is made, and every `Advance` in this process.
_LISTENERS: list[Callable[[Any], None]] = []


@contextmanager
def listening(listener: Callable[[Any], None]) -> Iterator[None]:
    """Call a function with every `Plan` and `Advance` within this context."""
    _LISTENERS.append(listener)
    try:
        yield
    finally:
        _LISTENERS.remove(listener)


def announce(event: Any) -> None:
    """Tell the listeners of this process, or from a worker its cluster's clients."""
    if isinstance(event, Advance) and (worker := find_worker()):
        worker.log_event(TOPIC, list(event))
        return
    for listener in list(_LISTENERS):
        listener(event)
