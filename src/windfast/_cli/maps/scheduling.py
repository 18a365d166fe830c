"""Run Dask's graphs here or on a cluster, and pass on their progress."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial

from ..._base.errors import require
from ..._inputs.streaming.workers import listening
from .progress import Progress

#: Makes a context to compute within.
Computing = Callable[[Progress], AbstractContextManager[None]]


@contextmanager
def scheduler(address: str | None) -> Iterator[Computing]:
    """Connect, if there is an address."""
    if address is None:
        yield lambda progress: listening(progress.take)
        return
    require("distributed", "dask")
    from .cluster import connect, on_cluster

    with connect(address) as client:
        yield partial(on_cluster, client)
