"""Run Dask's graphs here or on a cluster, and show their progress."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from functools import partial
from typing import Any

from ..._base.errors import require
from .progress import Progress


@contextmanager
def scheduler(address: str | None) -> Iterator[Callable[[], AbstractContextManager[None]]]:
    """Connect, if there is an address. Yield what makes a context to compute within."""
    if address is None:
        yield _on_threads
        return
    require("distributed", "dask")
    from .cluster import connect, on_cluster

    with connect(address) as client:
        yield partial(on_cluster, client)


@contextmanager
def _on_threads() -> Iterator[None]:
    def after_task(_key: Any, _result: Any, _graph: Any, state: Any, _worker: Any) -> None:
        left = sum(len(state[name]) for name in ("ready", "waiting", "running"))
        progress.show(len(state["finished"]), len(state["finished"]) + left)

    callback = require("dask.callbacks", "dask").Callback(posttask=after_task)
    with closing(Progress()) as progress, callback:
        yield
